// Draws a frame's messages over it, in the screen's own pixels, so that lines and text stay sharp.

import { apply, bounds, compose, corners } from "./maps.js";
import { nameOf } from "./wording.js";

const PALETTE = ["#3ddc97", "#ffb627", "#4cc9f0", "#ff7096", "#b8a1ff", "#d4f04c", "#ff8c5a", "#7ee8e0"];
const INK = "#10141c";
const TAG_HEIGHT = 20;
const CROSS_WIDTH = 20;
const NARROW = 560; // a picture in which labels are kept short
const FEW = 4; // targets, for whose kinds such a picture has room

export const paintOf = ({ id, state }) => (state === "lost" ? "#c4c9d4" : PALETTE[(id - 1) % PALETTE.length]);

export class Pen {
  /** `toScreen` maps the source frame to CSS pixels, in which `area` is the picture's box. */
  constructor(context, toScreen, area) {
    Object.assign(this, { context, toScreen, area, tags: [] });
    Object.assign(context, { lineJoin: "round", lineCap: "round", font: "600 12px system-ui, sans-serif" });
    context.textBaseline = "middle";
  }

  lines(paths, paint, width, { closed = false, dashed = false, map = this.toScreen } = {}) {
    const { context } = this;
    context.beginPath();
    for (const path of paths) {
      path.forEach((point, n) => context[n ? "lineTo" : "moveTo"](...apply(map, point)));
      if (closed) context.closePath();
    }
    context.setLineDash(dashed ? [5, 6] : []);
    Object.assign(context, { strokeStyle: paint, lineWidth: width }).stroke();
  }

  dots(points, paint, width) {
    this.lines(points.map(([x, y]) => [[x, y], [x + 0.01, y]]), paint, width);
  }

  /** A label above a screen point, kept in the picture and off the others. Gives its box. */
  tag(text, [x, y], paint, removable = false) {
    const { context } = this;
    const [left, top, across, down] = this.area;
    const width = context.measureText(text).width + (removable ? 7 + CROSS_WIDTH : 14);
    x = Math.max(Math.min(x, left + across - width), left);
    y = Math.max(Math.min(y - 4, top + down) - TAG_HEIGHT, top);
    for (const [otherX, otherY, otherWidth] of this.tags.toSorted((a, b) => b[1] - a[1])) {
      const meets = x < otherX + otherWidth && otherX < x + width && Math.abs(y - otherY) < TAG_HEIGHT;
      if (meets) y = Math.max(otherY - TAG_HEIGHT - 1, top);
    }
    context.beginPath();
    context.roundRect(x, y, width, TAG_HEIGHT, 5);
    Object.assign(context, { fillStyle: paint }).fill();
    Object.assign(context, { fillStyle: INK }).fillText(text, x + 7, y + TAG_HEIGHT / 2 + 0.5);
    if (removable) context.fillText("×", x + width - 14, y + TAG_HEIGHT / 2 + 0.5);
    this.tags.push([x, y, width]);
    return [x, y, width, TAG_HEIGHT];
  }
}

/** Returns each target's id with the screen box of the cross that removes it. */
export function drawOverlay(pen, shot, trails, ground, layers) {
  if (layers.has("ground") && ground && shot.fromCalibrated) drawGround(pen, ground, shot.fromCalibrated);
  if (layers.has("blocks")) drawBlocks(pen, shot.blocks.flatMap((blocks) => blocks.vectors));
  if (layers.has("particles")) pen.dots(Object.values(shot.particles).flat(), "#ffffff", 2.5);
  for (const track of shot.tracks) {
    const seen = track.state === "tracking";
    if (layers.has("trails")) pen.lines([trails.path(track.id, shot.pose)], `${paintOf(track)}cc`, 2);
    if (layers.has("outlines")) pen.lines([outline(track)], paintOf(track), 2, { closed: true, dashed: !seen });
    if (layers.has("outlines") && track.landmarks) pen.dots(track.landmarks, paintOf(track), seen ? 3.5 : 2);
  }
  const brief = pen.area[2] < NARROW;
  const isCrowded = brief && shot.tracks.length > FEW;
  return shot.tracks.flatMap((track) => {
    const height = layers.has("heights") && shot.heights.find(({ id }) => id === track.id);
    if (!layers.has("outlines") && !height) return [];
    const [left, top] = bounds(outline(track).map((point) => apply(pen.toScreen, point)));
    const [x, y, width] = pen.tag(caption(isCrowded ? { ...track, label: null } : track, height, brief), [left - 1, top], paintOf(track), true);
    return [{ id: track.id, box: [x + width - CROSS_WIDTH, y, CROSS_WIDTH, TAG_HEIGHT] }];
  });
}

export const inMetres = ({ metres, sigma }) => `${metres.toFixed(2)} ± ${Math.max(sigma, 0.01).toFixed(2)} m`;

function caption(track, height, brief) {
  const name = nameOf(track);
  if (track.state !== "tracking") return brief ? name : `${name}  ${track.state}`;
  if (!height) return name;
  return `${name}   ${brief ? `${height.metres.toFixed(2)} m` : inMetres(height)}`;
}

function outline({ contour, ellipse, box: [x, y, w, h] }) {
  if (contour) return contour;
  if (!ellipse) {
    const [width, height] = [Math.max(w, 12), Math.max(h, 12)]; // a tiny target stays visible
    return corners([x + (w - width) / 2, y + (h - height) / 2, width, height]);
  }
  const [cx, cy, major, minor, degrees] = ellipse;
  const [cos, sin] = [Math.cos, Math.sin].map((of) => of((degrees * Math.PI) / 180));
  const map = [[major * cos, -minor * sin, cx], [major * sin, minor * cos, cy]];
  return Array.from({ length: 48 }, (_, n) => apply(map, [Math.cos, Math.sin].map((of) => of((n * Math.PI) / 24))));
}

function drawBlocks(pen, vectors) {
  const arrows = vectors.map(([x, y, side, dx, dy]) => [0, 1].map((n) => [x + side / 2 + n * dx, y + side / 2 + n * dy]));
  pen.lines(arrows, "#ffe66d", 1);
  pen.dots(arrows.map(([, end]) => end), "#ffe66d", 2.5);
}

function drawGround(pen, { lines, horizon, pitch }, fromCalibrated) {
  const map = compose(pen.toScreen, fromCalibrated);
  const [left, top, , height] = pen.area;
  pen.lines(lines, "#ffffff90", 1, { map });
  pen.tag(`${pitch} m squares`, [left + 10, top + height - 6], "#ffffff");
  if (!horizon) return;
  pen.lines([horizon], PALETTE[1], 2, { map });
  pen.tag("horizon", apply(map, [0, 1].map((axis) => (horizon[0][axis] + horizon[1][axis]) / 2)), PALETTE[1]);
}
