// The list of zones, lines and ignored areas, in which they are renamed, turned round and deleted.

import { byId, fresh } from "./panels.js";
import { PAINTS, countOf, titleOf } from "./regions.js";

export function showRegions(tile, steering) {
  // A row stays with its own region for as long as both exist, so what is typed in it can reach no other.
  const list = byId("regions");
  const keys = tile.regions.map(({ id }) => JSON.stringify([tile.name, id]));
  const rows = new Map([...list.children].map((row) => [row.dataset.key, row]));
  let next = null;
  for (const [index, region] of [...tile.regions.entries()].toReversed()) {
    next = rows.get(keys[index]) ?? list.insertBefore(fresh("region"), next);
    next.dataset.key = keys[index];
    fill(next, region, titleOf(region, tile.regions), (after) => steering.edit(tile, region, after));
  }
  rows.forEach((row, key) => keys.includes(key) || row.remove());

  byId("regions-title").textContent = tile.camera.counts_today ? "Regions, today" : "Regions";
  const last = tile.edits.at(-1);
  byId("undo").hidden = !last;
  if (last) byId("undo").textContent = `Undo ${undone(last)}`;
  byId("undo").onclick = () => steering.undo(tile);
}

function fill(row, region, title, change) {
  const [name, count, turn, cross] = row.children;
  row.dataset.kind = region.kind;
  row.style.setProperty("--paint", PAINTS[region.kind]);
  if (!row.dataset.typed && name.value !== title) name.value = title;
  name.disabled = region.kind === "ignore";
  name.oninput = () => (row.dataset.typed = "yes");
  name.onblur = () => {
    const isTyped = row.dataset.typed;
    delete row.dataset.typed;
    // Later, because a row that is being taken off the page loses its focus in the midst of that.
    const after = { ...region, name: name.value.trim() };
    if (isTyped && after.name !== region.name) queueMicrotask(() => change(after));
  };
  name.onkeydown = ({ key, isComposing }) => {
    if (isComposing) return;
    if (key === "Escape") name.value = title;
    if (key === "Escape" || key === "Enter") name.blur();
  };
  const visits = region.count?.visits ?? 0;
  count.textContent = countOf(region) + (region.kind === "zone" ? ` now   ${visits} visit${visits === 1 ? "" : "s"}` : "");
  turn.hidden = region.kind !== "line";
  turn.onclick = () => change({ ...region, points: region.points.toReversed() });
  Object.assign(cross, { ariaLabel: `Delete ${title}`, onclick: () => change(null) });
}

function undone({ before, after }) {
  const title = (after ?? before).name || "an ignored area";
  if (!before) return `adding ${title}`;
  return after ? `the change to ${title}` : `deleting ${title}`;
}
