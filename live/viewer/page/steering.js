// Turns what a person does on a picture into requests, and says how they went.

import { inMetres } from "./overlay.js";
import { byId } from "./panels.js";
import { drawAfterHold } from "./pointers.js";
import { actOnce, say } from "./prompt.js";
import { Adjustment, IgnoredArea, Line, Zone } from "./region_sketches.js";
import { Box, HeightLine, Marks, Outline } from "./sketches.js";

const TOOLS = { box: Box, outline: Outline, height: HeightLine, marks: Marks, zone: Zone, line: Line, ignore: IgnoredArea };
const STARTING = "Starting the target. A method compiles the first time it is used, which can take a minute.";

export class Steering {
  #tile = null; // the one that has a sketch
  #starting = 0;

  constructor(link, showPanels) {
    Object.assign(this, { link, showPanels });
    byId("cancel").onclick = () => this.cancel();
    byId("finish").onclick = () => this.#complete();
    byId("scale").onsubmit = (event) => {
      event.preventDefault();
      this.#setScale(byId("metres").valueAsNumber);
    };
    byId("sides").onsubmit = (event) => {
      event.preventDefault();
      this.#setGround([...event.target.querySelectorAll("input")].map((input) => input.valueAsNumber));
    };
    byId("metres").oninput = () => this.#offerScale();
    byId("naming").onsubmit = (event) => {
      event.preventDefault();
      this.#keepRegion(byId("name").value.trim());
    };
    addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.cancel();
      if (event.key !== "Enter" || !this.#isClosable || event.target.closest("#cancel, #regions, dialog")) return;
      event.preventDefault(); // or the same key would press the button that has the focus, or save the name
      this.#complete();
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
    // The page scrolls. What has been clicked so far is kept, and a drag is given up.
    canvas.onpointercancel = () => (this.#isDragging || !this.#sketch?.places.length) && this.cancel();
    drawAfterHold(canvas);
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
      if (on) return "The recording is on.";
      return file ? "The recording is saved." : "The recording is off, and nothing was recorded.";
    });
  }

  /** Changes one region, and no other, so that what other pages do meanwhile is kept. */
  edit(tile, before, after, sketch = null) {
    return this.#try(async () => {
      const { file } = await this.#send(tile, { before, after });
      tile.edits.push({ before, after });
      this.showPanels();
      if (sketch) this.#dismiss(sketch);
      return saved(file);
    });
  }

  undo(tile) {
    const { before, after } = tile.edits.pop();
    return this.#try(async () => saved((await this.#send(tile, { before: after, after: before })).file));
  }

  get editsRegions() {
    return Boolean(this.#Tool.kind);
  }

  get #isClosable() {
    return this.#sketch?.closable && !this.#sketch.done;
  }

  get #isDragging() {
    const sketch = this.#sketch;
    return (sketch instanceof Box || sketch instanceof Adjustment) && !sketch.done;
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
      const removes = !(this.editsRegions || this.#Tool.hidesOverlay);
      const id = removes && tile.crossAt(place.screen, event.pointerType === "touch" ? 6 : 0);
      if (id) {
        actOnce(event);
        return this.remove(tile, id);
      }
      if (this.editsRegions && tile.camera.aim?.is_away) return say("Wait until the camera is home to draw regions.", "error");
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
    if (sketch instanceof Marks) return this.#askSides();
    if (sketch.edit) return sketch.needsName ? this.#askName(tile, sketch) : this.#keepRegion();
    // The tracker keeps only the last frames, so a picture that was held for longer goes along.
    const { frame, jpeg } = tile.shot;
    const request = { do: "add", ...sketch.shape, frame, method: byId("method").value || null };
    tile.frozen = false;
    this.#starting++;
    this.cancel();
    return this.#try(async () => {
      const reply = this.#control(tile, request, await base64(jpeg));
      const { id } = await reply.finally(() => this.#starting--);
      return tile.camera.aim ? `The camera follows target ${id}.` : `Target ${id} is started.`;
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
    const [tile, sketch] = [this.#tile, this.#sketch];
    const { before, after } = sketch.edit(tile, name);
    if (name === undefined) this.cancel();
    return this.edit(tile, before, after, sketch);
  }

  async #read(tile, line) {
    const hasMoved = tile.camera.ground && !tile.shot.fromCalibrated;
    line.hint = `${hasMoved ? "The camera has moved since its scale was set. " : ""}Give its height to set the scale.`;
    this.#prompt();
    if (!tile.shot.fromCalibrated) return;
    try {
      line.reading = inMetres(await this.link.ask({ do: "height", camera: tile.name, ...line.ends(tile.shot) }));
      line.hint = `It measures ${line.reading}. If you know better, set the scale by it.`;
      this.#prompt();
    } catch (error) {
      this.#dismiss(line);
      this.#complain(error);
    }
  }

  #setScale(metres) {
    const [tile, line] = [this.#tile, this.#sketch];
    const request = { do: "height", camera: tile.name, ...line.ends(tile.shot), metres, sure: metres === line.doubted };
    return this.#try(async () => {
      byId("set-scale").disabled = true;
      const reply = await this.link.ask(request).finally(() => (byId("set-scale").disabled = false));
      if (reply.seems) {
        line.doubted = metres;
        line.hint = `Is it really ${metres} m? It looks about ${reply.seems.toPrecision(2) * 1} m. Correct it, or confirm.`;
        this.#prompt();
        return line.hint;
      }
      this.#dismiss(line);
      return scaleSaved(reply);
    });
  }

  #askSides() {
    this.#prompt();
    byId("sides").querySelector("input").select();
  }

  /** After a refusal the marks stay, so that the lengths can be mended. */
  #setGround(sides) {
    const [tile, marks, button] = [this.#tile, this.#sketch, byId("sides").querySelector("button")];
    const request = { do: "marks", camera: tile.name, ...marks.request(tile.shot), sides };
    return this.#try(async () => {
      button.disabled = true;
      const reply = await this.link.ask(request).finally(() => (button.disabled = false));
      tile.frozen = false; // only a later picture has the grid
      this.#dismiss(marks);
      byId("layers").querySelector("[value=ground]").checked = true;
      byId("layers").dispatchEvent(new Event("change"));
      return `${reply.verdict} ${scaleSaved(reply)}`;
    });
  }

  async #send(tile, edit) {
    const show = () => {
      tile.refresh();
      this.showPanels();
    };
    tile.pending.add(edit);
    show();
    try {
      return await this.link.ask({ do: "edit", camera: tile.name, edit });
    } finally {
      tile.pending.delete(edit);
      show();
    }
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
      const news = await action();
      this.#prompt();
      say(news, "news", () => this.#prompt());
    } catch (error) {
      this.#complain(error);
    }
  }

  /** It stays until the person does something else. */
  #complain({ message }) {
    say(message, "error");
    if (!this.#sketch) Object.assign(byId("cancel"), { hidden: false, textContent: "Close" });
  }

  #prompt() {
    const sketch = this.#sketch;
    this.#tile?.refresh();
    const pressing = sketch?.hint ?? (this.#starting ? STARTING : "");
    say(pressing || this.#Tool.hint, pressing ? "news" : "");
    Object.assign(byId("cancel"), { hidden: !sketch || this.#isDragging, textContent: "Cancel" });
    Object.assign(byId("finish"), { hidden: !this.#isClosable, textContent: sketch?.finish });
    byId("naming").hidden = !(sketch?.needsName && sketch.done);
    byId("scale").hidden = !(sketch instanceof HeightLine && sketch.done);
    byId("sides").hidden = !(sketch instanceof Marks && sketch.done);
    this.#offerScale();
  }

  #offerScale() {
    const isDoubted = byId("metres").valueAsNumber === this.#sketch?.doubted;
    byId("set-scale").textContent = isDoubted ? "Yes, set scale" : "Set scale";
  }
}

function scaleSaved({ is_remembered, file }) {
  if (is_remembered) return "The scale is set, and will be remembered.";
  return `The scale is set for this run. To use it again, make this file the camera's calibration: ${file}`;
}

function saved(file) {
  if (!file) throw new Error("The regions are set for this run, but could not be saved.");
  return `The regions are set, and saved in ${file}`;
}

function base64(blob) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1]);
    reader.readAsDataURL(blob);
  });
}
