// Where each target has been. Points are kept in the epoch's first frame, so that they stay on the ground.

import { apply, invert } from "./maps.js";

const SECONDS = 2;
const SMOOTHING = 3; // points each way

export class Trails {
  #epoch;
  #trails = new Map();

  extend({ epoch, pts, pose, tracks }) {
    const kept = epoch === this.#epoch ? this.#trails : new Map();
    this.#epoch = epoch;
    this.#trails = new Map();
    for (const { id, state, box: [x, y, w, h] } of tracks.filter((track) => track.state !== "lost")) {
      const trail = (kept.get(id) ?? []).filter((step) => pts - SECONDS < step.pts && step.pts < pts);
      if (state === "tracking") trail.push({ pts, point: apply(invert(pose), [x + w / 2, y + h / 2]) });
      this.#trails.set(id, trail);
    }
  }

  path(id, pose) {
    const points = (this.#trails.get(id) ?? []).map((step) => apply(pose, step.point));
    return points.map((_, n) => {
      const reach = Math.min(SMOOTHING, n, points.length - 1 - n); // the ends stay put
      const near = points.slice(n - reach, n + reach + 1);
      return [0, 1].map((axis) => near.reduce((sum, point) => sum + point[axis], 0) / near.length);
    });
  }
}
