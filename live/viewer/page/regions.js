// Zones, lines and ignored areas: as one list of `{ kind, name, points }` in shares, and on the picture.

import { apply, compose, distance, invert } from "./maps.js";

export const PAINTS = { zone: "#ffffff", line: "#5ce1ff", ignore: "#8a93a6" };
const OCCUPIED = "#ffe66d";
const [ARROW, BELOW] = [26, 32]; // screen pixels
const EDGE = 0.025; // a point within this share of the frame's edge goes onto it

const named = (kind, shapes) => Object.entries(shapes).map(([name, points]) => ({ kind, name, points }));

export const listed = ({ zone, line, ignore }) => [
  ...named("zone", zone),
  ...named("line", line),
  ...ignore.map((points) => ({ kind: "ignore", points })),
];

/** The fields of the control request. */
export function requested(regions) {
  const names = regions.flatMap(({ name }) => name ?? []);
  const repeated = names.find((name, n) => names.indexOf(name) < n);
  if (repeated !== undefined) throw new Error(`There is already a zone or line named ${repeated}.`);
  const of = (kind) => regions.filter((region) => region.kind === kind);
  const table = (kind) => Object.fromEntries(of(kind).map(({ name, points }) => [name, points]));
  return { zone: table("zone"), line: table("line"), ignore: of("ignore").map(({ points }) => points) };
}

/** From shares to this frame, in which the camera's shake has moved the regions. */
const toSource = ({ sway, size: [width, height] }) => compose(sway, [[width, 0, 0], [0, height, 0]]);

export const inShares = (shot, point) =>
  apply(invert(toSource(shot)), point).map((share) => (share < EDGE ? 0 : share > 1 - EDGE ? 1 : +share.toFixed(4)));

export const inSource = (shot, points) => points.map((point) => apply(toSource(shot), point));

export function countOf({ kind, name }, camera) {
  if (kind === "zone") return `${new Map(camera.zones).get(name)?.length ?? 0}`;
  const totals = new Map(camera.lines).get(name);
  return kind === "line" ? `${totals?.in ?? 0} in   ${totals?.out ?? 0} out` : "";
}

/** Where a region can be taken hold of: at each point, and halfway along a polygon's sides, for a new one. */
export function handlesOf({ kind, points }) {
  const middle = (point, n) => point.map((share, axis) => (share + points[(n + 1) % points.length][axis]) / 2);
  return [
    ...points.map((point, index) => ({ point, index, isNew: false })),
    ...(kind === "line" ? [] : points.map((point, n) => ({ point: middle(point, n), index: n + 1, isNew: true }))),
  ];
}

export function drawRegions(pen, shot, regions, camera, withHandles) {
  for (const region of regions) {
    const [points, count] = [inSource(shot, region.points), countOf(region, camera)];
    const paint = region.kind === "zone" && count !== "0" ? OCCUPIED : PAINTS[region.kind];
    if (region.kind === "line") drawLine(pen, points, paint);
    else drawArea(pen, points, paint, region.kind === "ignore");
    // People stand above their place, so a label below hides none. It is chosen in shares, which do not shake.
    const lowest = region.points.toSorted((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, 1);
    const [x, y] = apply(pen.toScreen, inSource(shot, lowest)[0]);
    pen.tag(region.kind === "ignore" ? "ignored" : `${region.name}   ${count}`, [x, y + BELOW], paint);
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
