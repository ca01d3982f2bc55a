// What a person draws on a held picture. Each takes `press`, `move` and `release`, with a tile's places.

import { apply, bounds, corners, distance, invert } from "./maps.js";

const WHITE = "#ffffff";
const NEAR = 14; // screen pixels within which a click is on an earlier point
export const SMALLEST_DRAG = 6;

export class Sketch {
  places = [];
  /** Set when it is whole, and ready to be sent. */
  done = false;
  abandoned = false;

  get points() {
    return this.places.map((place) => place.source);
  }

  press() {}
  move() {}
  release() {}
}

export class Box extends Sketch {
  static hint = "Drag a box round something to track it. Click a label's × to remove it.";
  hint = "Let go to start tracking.";

  get shape() {
    return { box: bounds(this.points).map((value, n) => (n < 2 ? value : Math.max(value, 1))) };
  }

  press(place) {
    this.places = [place, place];
  }

  move(place) {
    this.places[1] = place;
  }

  release(place) {
    this.move(place);
    this.done = this.isLargeEnough(...bounds(this.places.map(({ screen }) => screen)).slice(2));
    this.abandoned = !this.done;
  }

  isLargeEnough(across, down) {
    return Math.min(across, down) >= SMALLEST_DRAG;
  }

  draw(pen) {
    pen.lines([corners(this.shape.box)], WHITE, 2, { closed: true, dashed: true });
  }
}

export class Outline extends Sketch {
  static hint = "Click round the edge of something. The picture holds still while you do.";
  hint = "Go on round the edge, then click the first point.";
  finish = "Track it";

  get closable() {
    return this.places.length >= 3;
  }

  get shape() {
    return { outline: this.points };
  }

  release(place) {
    const on = (earlier, reach) => earlier && distance(earlier.screen, place.screen) < reach;
    if (on(this.places[0], NEAR) || on(this.places.at(-1), 3)) this.done = this.closable;
    else this.places.push(place);
  }

  draw(pen) {
    pen.lines([this.points], WHITE, 2);
    pen.dots(this.points, WHITE, 7);
    pen.dots(this.points.slice(0, 1), "#3ddc97", 12);
  }
}

export class HeightLine extends Sketch {
  static hint = "Click the foot of something upright, where it meets the ground.";
  hint = "Now click its top.";
  reading = "";
  /** The height that the person has been asked about, because it is far from what the thing seems to be. */
  doubted = null;

  /** Its ends in the calibrated view or, until there is one, in the first frame of the epoch. */
  ends({ fromCalibrated, pose }) {
    const [foot, top] = this.points.map((point) => apply(invert(fromCalibrated ?? pose), point));
    return { foot, top };
  }

  release(place) {
    this.places.push(place);
    this.done = this.places.length === 2;
  }

  draw(pen) {
    pen.lines([this.points], "#10141c", 4);
    pen.lines([this.points], WHITE, 2);
    pen.dots(this.points, WHITE, 8);
    if (this.reading) pen.tag(this.reading, apply(pen.toScreen, this.points[1]), WHITE);
  }
}

export class Marks extends Sketch {
  static hint = "Click a corner of a rectangle on the ground whose sides you know, such as a stretch of road. A large one is best.";
  /** Labels would cover the road's markings, and push the corners' letters away. */
  static hidesOverlay = true;

  get hint() {
    return this.done ? "Type the lengths of two sides." : "Go on round it, to each of its four corners.";
  }

  /** Its corners in the first frame of the epoch, and how many of their pixels one of the screen's covers. */
  request({ pose }) {
    const [from, , to] = this.places;
    const coarseness = distance(from.source, to.source) / distance(from.screen, to.screen);
    return { corners: this.points.map((point) => apply(invert(pose), point)), pixel_sigma: Math.max(coarseness, 1) };
  }

  release(place) {
    if (this.places.every(({ screen }) => distance(screen, place.screen) >= SMALLEST_DRAG)) this.places.push(place);
    this.done = this.places.length === 4;
  }

  draw(pen) {
    pen.lines([this.points], "#10141c", 4, { closed: this.done });
    pen.lines([this.points], WHITE, 2, { closed: this.done });
    pen.dots(this.points, WHITE, 8);
    this.points.forEach((point, n) => pen.tag("ABCD"[n], apply(pen.toScreen, point), WHITE));
  }
}
