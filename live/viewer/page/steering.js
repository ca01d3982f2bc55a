// Turns what a person does on a picture into requests, and says how they went.

import { inMetres } from "./overlay.js";
import { byId } from "./panels.js";
import { Adjustment, IgnoredArea, Line, Zone } from "./region_sketches.js";
import { requested } from "./regions.js";
import { Box, Outline, HeightLine } from "./sketches.js";

const TOOLS = { box: Box, outline: Outline, height: HeightLine, zone: Zone, line: Line, ignore: IgnoredArea };
const STARTING = "Starting the target. A method compiles the first time it is used, which can take a minute.";
const NEWS_MS = 8000;

export class Steering {
  #tile = null; // the one that has a sketch
  #timer;
  #starting = 0;

  constructor(link, showPanels) {
    Object.assign(this, { link, showPanels });
    byId("cancel").onclick = () => this.cancel();
    byId("finish").onclick = () => this.#complete();
    byId("scale").onsubmit = (event) => {
      event.preventDefault();
      this.#setScale(byId("metres").valueAsNumber);
    };
    byId("naming").onsubmit = (event) => {
      event.preventDefault();
      this.#keepRegion(byId("name").value.trim());
    };
    addEventListener("keydown", ({ key, target }) => {
      if (key === "Escape") this.cancel();
      if (key === "Enter" && target === document.body && this.#isClosable) this.#complete();
    });
    this.#prompt();
  }

  attach(tile) {
    const { canvas } = tile;
    const drawing = (event) => event.isPrimary && tile.sketch && !tile.sketch.done;
    canvas.onpointerdown = (event) => {
      // A tap ends in a mouse click, which would take the focus from a region's name.
      if (event.pointerType === "touch") event.preventDefault();
      if (event.isPrimary && event.button === 0 && tile.shot) this.#press(tile, event);
    };
    canvas.onpointermove = (event) => {
      if (!drawing(event)) return;
      tile.sketch.move(tile.locate(event));
      tile.refresh();
    };
    canvas.onpointerup = (event) => {
      if (!drawing(event) || event.button !== 0) return;
      tile.sketch.release(tile.locate(event));
      if (tile.sketch.abandoned) this.cancel();
      else if (tile.sketch.done) this.#complete();
      else this.#prompt();
    };
    canvas.onpointercancel = () => this.cancel();
  }

  cancel() {
    const tile = this.#tile;
    this.#tile = null;
    if (tile) {
      tile.sketch = null;
      tile.refresh();
    }
    this.#prompt();
  }

  remove(tile, id) {
    return this.#try(async () => {
      await this.#control(tile, { do: "remove", id });
      tile.forget(id);
      return `Target ${id} is removed.`;
    });
  }

  record(tile, on) {
    return this.#try(async () => {
      const { file } = await this.#control(tile, { do: "record", on });
      return on ? `Recording to ${file}` : `Saved ${file ?? "nothing"}`;
    });
  }

  setRegions(tile, regions) {
    return this.#try(async () => {
      const sketch = this.#sketch;
      const { file } = await this.#askRegions(tile, regions);
      this.#dismiss(sketch);
      if (!file) throw new Error("The regions are set for this run, but could not be saved.");
      return `The regions are set, and saved in ${file}`;
    });
  }

  get editsRegions() {
    return Boolean(this.#Tool.kind);
  }

  get #isClosable() {
    return this.#sketch?.closable && !this.#sketch.done;
  }

  get #sketch() {
    return this.#tile?.sketch;
  }

  get #Tool() {
    return TOOLS[byId("tools").querySelector(":checked").value];
  }

  #press(tile, event) {
    const place = tile.locate(event);
    if (tile !== this.#tile || tile.sketch.done) {
      this.cancel();
      const id = !this.editsRegions && tile.crossAt(place.screen, event.pointerType === "touch" ? 6 : 0);
      if (id) return this.remove(tile, id);
      const adjustment = this.editsRegions && Adjustment.at(tile, place, event.pointerType);
      [this.#tile, tile.sketch] = [tile, adjustment || new this.#Tool()];
    }
    tile.canvas.setPointerCapture(event.pointerId);
    tile.sketch.press(place);
    this.#prompt();
  }

  #complete() {
    const [tile, sketch] = [this.#tile, this.#sketch];
    sketch.done = true;
    if (sketch instanceof HeightLine) return this.#read(tile, sketch);
    if (sketch.regions) return sketch.needsName ? this.#askName(tile, sketch) : this.#keepRegion();
    // The tracker keeps only the last frames, so a picture that was held for longer goes along.
    const { frame, jpeg } = tile.shot;
    const request = { do: "add", ...sketch.shape, frame, method: byId("method").value || null };
    tile.frozen = false;
    this.#starting++;
    this.cancel();
    return this.#try(async () => {
      const reply = this.#control(tile, request, await base64(jpeg));
      return `Target ${(await reply.finally(() => this.#starting--)).id} is started.`;
    });
  }

  #askName(tile, sketch) {
    const { kind } = sketch.constructor;
    let number = 1;
    while (tile.regions.some(({ name }) => name === `${kind} ${number}`)) number++;
    sketch.hint = `Name the ${kind}.`;
    this.#prompt();
    byId("name").value = `${kind} ${number}`;
    byId("name").select();
  }

  /** After a refusal, a sketch that has a name stays, so that the name can be mended. */
  #keepRegion(name) {
    const [tile, regions] = [this.#tile, this.#sketch.regions(this.#tile, name)];
    if (name === undefined) this.cancel();
    return this.setRegions(tile, regions);
  }

  async #read(tile, line) {
    line.hint = "Give its height to set the scale.";
    this.#prompt();
    if (!tile.camera.ground) return;
    try {
      if (!tile.shot.fromCalibrated) throw new Error("The camera has moved since it was calibrated.");
      line.reading = inMetres(await this.link.ask({ do: "height", camera: tile.name, ...line.ends(tile.shot) }));
      line.hint = `It measures ${line.reading}. If you know better, set the scale by it.`;
      this.#prompt();
    } catch (error) {
      this.#dismiss(line);
      this.#say(error.message, "error");
    }
  }

  #setScale(metres) {
    const [tile, line] = [this.#tile, this.#sketch];
    return this.#try(async () => {
      const { file } = await this.link.ask({ do: "height", camera: tile.name, ...line.ends(tile.shot), metres });
      this.#dismiss(line);
      return `The scale is set. To keep it, run with --calibration ${file}`;
    });
  }

  #askRegions(tile, regions) {
    const show = (asked) => {
      Object.assign(tile, { askedRegions: asked }).refresh();
      this.showPanels();
    };
    const reply = this.#control(tile, { do: "regions", ...requested(regions) });
    show(regions);
    return reply.finally(() => tile.askedRegions === regions && show(null));
  }

  /** A late answer must not end a sketch that was begun since. */
  #dismiss(sketch) {
    if (sketch === this.#sketch) this.cancel();
  }

  #control(tile, request, picture) {
    return this.link.ask({ do: "control", request: { ...request, camera: tile.name }, picture });
  }

  async #try(action) {
    try {
      this.#say(await action(), "news");
    } catch (error) {
      this.#say(error.message, "error");
    }
  }

  #prompt() {
    const sketch = this.#sketch;
    this.#tile?.refresh();
    const pressing = sketch?.hint ?? (this.#starting ? STARTING : "");
    this.#say(pressing || this.#Tool.hint, pressing ? "news" : "", Infinity);
    byId("cancel").hidden = !sketch || (!sketch.done && (sketch instanceof Box || sketch instanceof Adjustment));
    Object.assign(byId("finish"), { hidden: !this.#isClosable, textContent: sketch?.finish });
    byId("naming").hidden = !(sketch?.needsName && sketch.done);
    byId("scale").hidden = !(sketch instanceof HeightLine && sketch.done);
  }

  #say(text, className, lasts = NEWS_MS) {
    Object.assign(byId("hint"), { textContent: text, className });
    clearTimeout(this.#timer);
    if (lasts < Infinity) this.#timer = setTimeout(() => this.#prompt(), lasts);
  }
}

function base64(blob) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1]);
    reader.readAsDataURL(blob);
  });
}
