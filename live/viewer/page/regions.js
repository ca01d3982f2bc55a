// Zones, lines and ignored areas: as one list of `{ id, kind, name, points, count }` in shares, and on the picture.

import { apply, compose, distance, invert } from "./maps.js";

export const PAINTS = { zone: "#ffffff", line: "#5ce1ff", ignore: "#8a93a6" };
const OCCUPIED = "#ffe66d";
const [ARROW, BELOW] = [26, 32]; // screen pixels
const EDGE = 0.025; // a point within this share of the frame's edge goes onto it

/** The list after an edit, which has one region as it was `before` and as it is `after`. Either may be null. */
export function edited(regions, { before, after }) {
  const index = regions.findIndex(({ id }) => id === (before ?? after).id);
  if (index < 0) return before ? regions : [...regions, after];
  return after ? regions.with(index, { ...after, count: regions[index].count }) : regions.toSpliced(index, 1);
}

export const newId = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);

export const titleOf = (region, regions) =>
  region.name || `ignored ${regions.filter(({ kind }) => kind === "ignore").findIndex(({ id }) => id === region.id) + 1}`;

/** From shares to this frame, in which the camera's shake has moved the regions. */
const toSource = ({ sway, size: [width, height] }) => compose(sway, [[width, 0, 0], [0, height, 0]]);

export const inShares = (shot, point) =>
  apply(invert(toSource(shot)), point).map((share) => (share < EDGE ? 0 : share > 1 - EDGE ? 1 : +share.toFixed(4)));

export const inSource = (shot, points) => points.map((point) => apply(toSource(shot), point));

export function countOf({ kind, count }) {
  if (kind === "zone") return `${count?.inside ?? 0}`;
  return kind === "line" ? `${count?.in ?? 0} in   ${count?.out ?? 0} out` : "";
}

/** Where a region can be taken hold of: at each point, and halfway along a polygon's sides, for a new one. */
export function handlesOf({ kind, points }) {
  const middle = (point, n) => point.map((share, axis) => (share + points[(n + 1) % points.length][axis]) / 2);
  return [
    ...points.map((point, index) => ({ point, index, isNew: false })),
    ...(kind === "line" ? [] : points.map((point, n) => ({ point: middle(point, n), index: n + 1, isNew: true }))),
  ];
}

export function drawRegions(pen, shot, regions, withHandles) {
  for (const region of regions) {
    const [points, count] = [inSource(shot, region.points), countOf(region)];
    const paint = region.kind === "zone" && count !== "0" ? OCCUPIED : PAINTS[region.kind];
    if (region.kind === "line") drawLine(pen, points, paint);
    else drawArea(pen, points, paint, region.kind === "ignore");
    // People stand above their place, so a label below hides none. It is chosen in shares, which do not shake.
    const lowest = region.points.toSorted((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, 1);
    const [x, y] = apply(pen.toScreen, inSource(shot, lowest)[0]);
    pen.tag(`${titleOf(region, regions)}   ${count}`.trim(), [x, y + BELOW], paint);
    for (const { point, isNew } of withHandles ? handlesOf(region) : []) {
      pen.dots(inSource(shot, [point]), "#10141c", isNew ? 9 : 14);
      pen.dots(inSource(shot, [point]), paint, isNew ? 6 : 10);
    }
  }
}

function drawArea(pen, points, paint, ignored) {
  pen.lines([points], paint, 2, { closed: true, dashed: ignored });
  if (ignored) Object.assign(pen.context, { fillStyle: "#10141c66" }).fill();
}

/** With an arrow from its middle towards `in`. */
export function drawLine(pen, ends, paint) {
  const [start, end] = ends.map((point) => apply(pen.toScreen, point));
  const [dx, dy] = [0, 1].map((axis) => (end[axis] - start[axis]) / (distance(start, end) || 1));
  const map = [[dx, -dy, (start[0] + end[0]) / 2], [dy, dx, (start[1] + end[1]) / 2]];
  pen.lines([ends], paint, 3);
  pen.lines([[[0, 0], [0, ARROW]], [[-7, ARROW - 8], [0, ARROW], [7, ARROW - 8]]], paint, 3, { map });
  const [x, y] = apply(map, [0, ARROW + 20]);
  pen.tag("in", [x - 13, y + 14], paint);
}
