// The lists and the plot beside the pictures. Whatever the pipeline says goes in as text.

import { paintOf } from "./overlay.js";

export const byId = (id) => document.getElementById(id);
export const fresh = (template) => byId(template).content.firstElementChild.cloneNode(true);
/** The query holds the token. */
export const address = (...parts) => parts.map(encodeURIComponent).join("/") + location.search;
export const withText = (tag, textContent, fields) => Object.assign(document.createElement(tag), { textContent, ...fields });

/** A camera that is down says so on its own picture. */
export function showProblems(cameras) {
  const lines = cameras.flatMap(({ name, faults, ended }) =>
    Object.entries(ended ? {} : faults)
      .filter(([node]) => node !== "capture")
      .map(([node, reason]) => (cameras.length > 1 && node !== "history" ? `${name}: ${reason}` : reason)),
  );
  const rows = [...new Set(lines)].map((line) => withText("li", line));
  if (rows.map((row) => row.textContent).join("") !== byId("problems").textContent) byId("problems").replaceChildren(...rows);
}

export function showTargets(targets, remove) {
  // Rows are kept from one report to the next, or a click could begin on one button and end on another.
  const rows = new Map([...byId("targets").children].map((row) => [Number(row.dataset.id), row]));
  for (const target of targets) {
    const row = rows.get(target.id) ?? byId("targets").appendChild(fresh("target"));
    const [id, state, confidence, height, cross] = row.children;
    rows.delete(target.id);
    Object.assign(row.dataset, { id: target.id, state: target.state });
    row.style.setProperty("--paint", paintOf(target));
    [id.textContent, state.textContent] = [target.id, (target.state === "tracking" && target.label) || target.state];
    Object.assign(confidence, { value: target.confidence, title: `Confidence ${target.confidence.toFixed(2)}` });
    height.textContent = target.height ? `${target.height.metres.toFixed(2)} m` : "";
    Object.assign(cross, { ariaLabel: `Remove target ${target.id}`, onclick: () => remove(target.id) });
  }
  rows.forEach((row) => row.remove());
}

export function showNodes(nodes) {
  const rows = nodes.map(({ node, state, fps, ms, dropped, restarts, reason, machine }) => {
    const title = reason ?? `${state}${machine ? ` on ${machine}` : ""}, ${restarts} restarts`;
    const row = Object.assign(fresh("node"), { title });
    row.dataset.state = state;
    [node, fps.toFixed(0), ms.toFixed(1), dropped].forEach((text, n) => (row.cells[n].textContent = text));
    return row;
  });
  byId("nodes").replaceChildren(...rows);
}

export function showLatency(latencies) {
  const sorted = latencies.toSorted((a, b) => a - b);
  const [median, worst] = [sorted[sorted.length >> 1], sorted.at(-1)];
  byId("latency").textContent = sorted.length ? `median ${median.toFixed(1)} ms, worst ${worst.toFixed(0)}` : "";
  const left = 300 - latencies.length;
  const line = latencies.map((ms, n) => `${left + n + 1},${(49 - (48 * ms) / Math.max(worst, 2 * median, 1)).toFixed(1)}`);
  const [area, stroke] = byId("plot").children;
  stroke.setAttribute("points", line.join(" "));
  area.setAttribute("points", `${left + 1},50 ${line.join(" ")} 300,50`);
}
