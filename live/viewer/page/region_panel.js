// The list of zones, lines and ignored areas, in which they are renamed, turned round and deleted.

import { byId, fresh } from "./panels.js";
import { PAINTS, countOf } from "./regions.js";

let shown = "";

/** `change` takes the whole list as it should be. */
export function showRegions(tile, change) {
  // Rows are kept from one report to the next, or a name could not be typed.
  const listing = JSON.stringify([tile.name, tile.regions.map(({ kind }) => kind)]);
  if (listing !== shown) byId("regions").replaceChildren(...tile.regions.map(() => fresh("region")));
  shown = listing;
  tile.regions.forEach((region, index) => {
    const row = byId("regions").children[index];
    const [name, count, turn, cross] = row.children;
    const title = region.name ?? "ignored area";
    const edit = (fields) => change(tile.regions.with(index, { ...tile.regions[index], ...fields }));
    row.dataset.kind = region.kind;
    row.style.setProperty("--paint", PAINTS[region.kind]);
    if (document.activeElement !== name) name.value = title;
    Object.assign(name, { disabled: region.kind === "ignore", onchange: () => edit({ name: name.value.trim() }) });
    count.textContent = countOf(region, tile.camera);
    turn.hidden = region.kind !== "line";
    turn.onclick = () => edit({ points: tile.regions[index].points.toReversed() });
    Object.assign(cross, { ariaLabel: `Delete ${title}`, onclick: () => change(tile.regions.toSpliced(index, 1)) });
  });
}
