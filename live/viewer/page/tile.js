// One camera's picture.

import { IDENTITY, apply, compose, invert } from "./maps.js";
import { Pen, drawOverlay } from "./overlay.js";
import { drawRegions, edited } from "./regions.js";
import { Trails } from "./trails.js";

const BANNERS = { starting: "Starting", reconnecting: "Reconnecting to the camera", failed: "This camera failed" };
const REST = 4; // times as long as a picture took to paint
const LONGEST_REST_MS = 100;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
/** A frame's width and height in square pixels. */
const shapeOf = ({ size: [width, height], pixelAspect }) => [width * pixelAspect, height];

export class Tile {
  /** The frame on show: its messages, `jpeg` and `image`. */
  shot = null;
  /** What is being drawn on it by hand, if anything: an object with `draw(pen)`. */
  sketch = null;
  frozen = false;
  /** The edits of regions that are not answered yet. They show at once, and the next builds on them. */
  pending = new Set();
  /** This page's edits, for undoing. */
  edits = [];
  /** Whether a tool for regions is chosen, so that they show their handles. */
  editing = false;
  #asked = false;
  #crosses = [];
  #trails = new Trails();
  #toScreen = IDENTITY;

  constructor(name, link, layers) {
    Object.assign(this, { name, link, layers });
    this.figure = document.getElementById("tile").content.firstElementChild.cloneNode(true);
    this.figure.querySelector(".name").textContent = name;
    this.canvas = this.figure.querySelector("canvas");
    this.canvas.ariaLabel = `The picture of ${name}`;
    this.context = this.canvas.getContext("2d", { alpha: false });
    new ResizeObserver(() => this.refresh()).observe(this.canvas);
  }

  /** A sketch holds the picture, so that it belongs to the frame that the person saw. */
  get held() {
    return this.frozen || this.sketch !== null;
  }

  get regions() {
    return [...this.pending].reduce(edited, this.camera.regions);
  }

  get hasEnded() {
    return this.camera.ended && this.camera.state !== "failed";
  }

  update(camera) {
    this.camera = camera;
    this.figure.classList.toggle("recording", camera.recording.on);
    const doing = camera.aim?.target ? `FOLLOWING ${camera.aim.target}` : "AWAY FROM HOME";
    this.figure.querySelector(".away").textContent = camera.aim?.is_away ? doing : "";
    if (this.hasEnded) this.announce(camera.is_file ? "The video has ended" : "This camera has been stopped", "");
    else this.announce(BANNERS[camera.state] ?? "", camera.state === "running" ? "" : camera.news);
    this.#ask();
  }

  announce(title, detail) {
    const banner = this.figure.querySelector(".banner");
    banner.hidden = !title;
    [banner.children[0].textContent, banner.children[1].textContent] = [title, detail];
  }

  disconnect() {
    this.#asked = this.frozen = false;
    this.figure.classList.remove("frozen", "recording");
    if (!this.camera.ended) this.announce("Reconnecting to livetrack", "The page goes on by itself when it answers.");
  }

  async receive(fields, jpeg) {
    try {
      const image = await createImageBitmap(jpeg);
      await new Promise(requestAnimationFrame); // never comes in a hidden tab, which so asks for no more
      if (this.held && this.shot) return image.close();
      this.shot?.image.close();
      this.shot = { ...fields, jpeg, image };
      this.#trails.extend(fields);
      this.figure.dataset.frame = fields.frame;
      this.figure.style.setProperty("--shape", shapeOf(fields).join(" / "));
      const began = performance.now();
      this.#draw();
      await sleep(0); // the canvas is painted by now
      // Painting is quick on a graphics card. Without one it would take a core, perhaps from the pipeline.
      await sleep(Math.min(REST * (performance.now() - began), LONGEST_REST_MS));
    } finally {
      this.#asked = false;
      this.#ask();
    }
  }

  refresh() {
    this.figure.classList.toggle("frozen", this.frozen);
    this.figure.classList.toggle("editing", this.editing);
    this.#draw();
    this.#ask();
  }

  /** Takes a removed target off a picture that may be frozen. */
  forget(id) {
    if (this.shot) this.shot.tracks = this.shot.tracks.filter((track) => track.id !== id);
    this.#draw();
  }

  /** Where a pointer is: on the `screen`, and in the `source` frame whether or not the view is steadied. */
  locate({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    const screen = [clientX - left, clientY - top];
    const source = apply(invert(this.#toScreen), screen);
    return { screen, source: source.map((value, axis) => Math.min(Math.max(value, 0), this.shot.size[axis])) };
  }

  onScreen(points) {
    return points.map((point) => apply(this.#toScreen, point));
  }

  /** The id of the target whose cross is at a screen point. */
  crossAt([x, y], slack) {
    const under = ({ box: [left, top, w, h] }) =>
      left - slack < x && x < left + w + slack && top - slack < y && y < top + h + slack;
    return this.#crosses.findLast(under)?.id;
  }

  #ask() {
    const { clientWidth, clientHeight } = this.canvas;
    if (this.#asked || (this.held && this.shot) || !clientWidth) return;
    const [wide, tall] = this.shot ? shapeOf(this.shot) : [clientWidth, clientHeight];
    const across = Math.min(clientWidth, (clientHeight * wide) / tall);
    const width = Math.ceil(Math.max(across, 1) * devicePixelRatio);
    this.#asked = this.link.send({ do: "show", camera: this.name, width, layers: [...this.layers] });
  }

  #draw() {
    const { canvas, context, shot } = this;
    const [width, height, density] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    if (!shot || !width) return;
    const [columns, rows] = [width, height].map((side) => Math.round(side * density));
    if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
    const shape = shapeOf(shot);
    const scale = Math.min(width / shape[0], height / shape[1]);
    // On whole device pixels, because a clip with soft edges is slow without a graphics card.
    const snapped = (length) => Math.round(length * density) / density;
    const [across, down] = shape.map((side) => snapped(side * scale));
    const area = [snapped((width - across) / 2), snapped((height - down) / 2), across, down];
    const fit = [[scale * shot.pixelAspect, 0, area[0]], [0, scale, area[1]]];
    this.#toScreen = compose(fit, this.layers.has("steady") ? shot.stabilise : IDENTITY);

    context.reset();
    context.scale(density, density);
    context.rect(...area);
    context.clip();
    context.save();
    const [[a, c, x], [b, d, y]] = this.#toScreen;
    context.transform(a, b, c, d, x, y);
    context.drawImage(shot.image, 0, 0, ...shot.size);
    context.restore();
    const pen = new Pen(context, this.#toScreen, area);
    const layers = this.sketch?.constructor.hidesOverlay ? new Set() : this.layers;
    if (this.editing || (layers.has("regions") && !this.camera.aim?.is_away)) {
      const preview = this.sketch?.preview;
      drawRegions(pen, shot, preview ? edited(this.regions, preview) : this.regions, this.editing);
    }
    this.#crosses = drawOverlay(pen, shot, this.#trails, this.camera?.ground, layers);
    this.sketch?.draw(pen);
  }
}
