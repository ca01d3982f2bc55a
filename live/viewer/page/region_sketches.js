// Drawing a region, or adjusting one. When a sketch is done, `edit` gives the region before and after.

import { distance } from "./maps.js";
import { PAINTS, drawLine, handlesOf, inShares, inSource, newId } from "./regions.js";
import { Box, Outline, SMALLEST_DRAG, Sketch } from "./sketches.js";

const ADJUST = "Drag a point to adjust one that is there.";
const REACH = { mouse: 10, touch: 20 }; // screen pixels

/** A sketch keeps its id, so that saving it twice adds one region. */
const added = (sketch, { shot }, name = "") => ({
  before: null,
  after: {
    id: (sketch.id ??= newId()),
    kind: sketch.constructor.kind,
    name,
    points: sketch.points.map((point) => inShares(shot, point)),
  },
});

export class Zone extends Outline {
  static kind = "zone";
  static hint = `Click round the ground to watch: a target is where its feet are. ${ADJUST}`;
  finish = "Close it";
  needsName = true;

  edit(tile, name) {
    return added(this, tile, name);
  }

  draw(pen) {
    if (this.done) pen.lines([this.points], PAINTS[this.constructor.kind], 2, { closed: true });
    else super.draw(pen);
  }
}

export class IgnoredArea extends Zone {
  static kind = "ignore";
  static hint = `Click round the ground on which no automatic target should start. ${ADJUST}`;
  needsName = false;
}

export class Line extends Box {
  static kind = "line";
  static hint = `Drag a line across the ground, to count who crosses it. ${ADJUST}`;
  hint = "The arrow shows which way is in.";
  needsName = true;

  isLargeEnough(across, down) {
    return Math.hypot(across, down) >= SMALLEST_DRAG;
  }

  edit(tile, name) {
    return added(this, tile, name);
  }

  draw(pen) {
    drawLine(pen, this.points, PAINTS.line);
  }
}

export class Adjustment extends Sketch {
  hint = "Let go to keep it. Drop a corner on its neighbour to remove it.";

  /** Of the nearest handle under the pointer, if there is one. */
  static at(tile, place, pointerType) {
    const near = tile.regions.flatMap((region) =>
      handlesOf(region).map((handle) => {
        const [screen] = tile.onScreen(inSource(tile.shot, [handle.point]));
        return { ...handle, region, away: distance(screen, place.screen) };
      }),
    );
    const [handle] = near.toSorted((a, b) => a.away - b.away);
    return handle?.away < (REACH[pointerType] ?? REACH.mouse) ? new Adjustment(tile, handle) : null;
  }

  constructor(tile, handle) {
    super();
    Object.assign(this, { tile, handle });
  }

  move(place) {
    const { region, index, isNew } = this.handle;
    const others = region.points.toSpliced(index, isNew ? 0 : 1);
    const neighbours = inSource(this.tile.shot, [others.at(index - 1), others[index % others.length]]);
    const merges = others.length > 2 && this.tile.onScreen(neighbours).some((one) => distance(one, place.screen) < REACH.mouse);
    const points = merges ? others : others.toSpliced(index, 0, inShares(this.tile.shot, place.source));
    this.preview = { before: region, after: { ...region, points } };
  }

  release() {
    this.abandoned = !this.preview;
    this.done = !this.abandoned;
  }

  edit() {
    return this.preview;
  }

  draw() {}
}
