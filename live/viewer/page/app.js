// Wires the page together.

import { showEvents } from "./event_panel.js";
import { History } from "./history.js";
import { Link } from "./link.js";
import { byId, showLatency, showNodes, showProblems, showTargets } from "./panels.js";
import { showRecording } from "./prompt.js";
import { showRegions } from "./region_panel.js";
import { Steering } from "./steering.js";
import { Tile } from "./tile.js";

const switches = [...byId("layers").querySelectorAll("input")];
const layers = new Set();
const tiles = new Map();
let chosen = null; // the tile that the toolbar and the panels are about
let nodes = [];

const link = new Link({
  online(online) {
    document.body.classList.toggle("online", online);
    showLink();
    if (!online) tiles.forEach((tile) => tile.disconnect());
    steering.cancel(); // what answers next may be another run
  },
  state(state) {
    const names = state.cameras.map((camera) => camera.name);
    if (names.join("/") !== [...tiles.keys()].join("/")) layOut(names);
    if (byId("method").length === 1) byId("method").append(...state.methods.map((name) => new Option(name)));
    state.cameras.forEach((camera) => tiles.get(camera.name).update(camera));
    nodes = state.nodes;
    showLink();
    showProblems(state.cameras);
    showChosen();
  },
  picture: (fields, jpeg) => tiles.get(fields.camera)?.receive(fields, jpeg),
});
const steering = new Steering(link, showChosen);
const historyView = new History(link);

function showView() {
  const [view, ...visit] = location.hash.split("/");
  if (document.body.classList.toggle("history", view === "#history")) historyView.open(...visit.map(decodeURIComponent));
}

function layOut(names) {
  steering.cancel();
  tiles.clear();
  for (const name of names) {
    const tile = new Tile(name, link, layers);
    tiles.set(name, tile);
    steering.attach(tile);
    tile.figure.onpointerdown = tile.figure.onpointerup = () => {
      if (tile !== chosen && byId("regions").contains(document.activeElement)) document.activeElement.blur();
      chosen = tile;
      showChosen();
    };
  }
  chosen = tiles.get(names[0]);
  byId("tiles").replaceChildren(...[...tiles.values()].map((tile) => tile.figure));
  byId("tiles").style.setProperty("--columns", Math.ceil(Math.sqrt(names.length)));
  byId("tiles").classList.toggle("several", names.length > 1);
  byId("grid").hidden = names.length < 2;
  readSwitches();
}

function showLink() {
  const cameras = [...tiles.values()].filter((tile) => !tile.hasEnded).map((tile) => tile.camera);
  const down = cameras.filter(({ state }) => state !== "running");
  let text = "live";
  if (tiles.size && !cameras.length) text = "ended";
  else if (!document.body.classList.contains("online")) text = "reconnecting";
  else if (down.every(({ state }) => state === "starting") && (down.length || !tiles.size)) text = "starting";
  else if (down.length) text = tiles.size > 1 ? `${down.length} of ${tiles.size} cameras down` : "camera down";
  Object.assign(byId("link"), { textContent: text, className: text === "live" ? "live" : "" });
}

const recordingFailure = ({ camera }) => camera.state !== "failed" && camera.faults.record;

function showChosen() {
  if (!chosen) return;
  const { camera } = chosen;
  tiles.forEach((tile) => tile.figure.classList.toggle("chosen", tile === chosen));
  byId("chosen").textContent = camera.name;
  byId("freeze").ariaPressed = chosen.frozen;
  byId("record").ariaPressed = camera.recording.on;
  byId("record").textContent = camera.recording.on ? "Stop recording" : "Record";
  showRecording(camera.recording, recordingFailure(chosen));
  tiles.forEach((tile) => tile.figure.classList.toggle("unrecorded", Boolean(recordingFailure(tile))));
  offer("ignore", camera.automatic, "Ignored areas serve automatic targets. Run with --auto.");
  offer("steady", camera.stabilised, "Run with --stabilise.");
  for (const layer of ["heights", "ground"]) offer(layer, camera.ground, "Set the scale with the Ground or the Height tool.");
  showTargets(camera.targets, (id) => steering.remove(chosen, id));
  showRegions(chosen, steering);
  showEvents(camera, link);
  showNodes(nodes.filter((node) => node.camera === camera.name || ["view", "mqtt", "notify", "history"].includes(node.node)));
  showLatency(camera.latencies);
}

function offer(choice, possible, remedy) {
  const input = document.querySelector(`input[value=${choice}]`);
  input.disabled = !possible;
  input.parentElement.title = possible ? "" : remedy;
}

function readSwitches() {
  switches.forEach(({ value, checked }) => (checked ? layers.add(value) : layers.delete(value)));
  tiles.forEach((tile) => Object.assign(tile, { editing: steering.editsRegions }).refresh());
}

byId("layers").onchange = readSwitches;
byId("tools").onchange = () => {
  steering.cancel();
  readSwitches();
};
byId("freeze").onclick = () => {
  chosen.frozen = !chosen.frozen;
  chosen.refresh();
  showChosen();
};
byId("record").onclick = async () => {
  byId("record").disabled = true;
  await steering.record(chosen, !chosen.camera.recording.on);
  byId("record").disabled = false;
};
byId("grid").onclick = () => {
  byId("grid").textContent = byId("tiles").classList.toggle("enlarged") ? "All cameras" : "Enlarge";
};
addEventListener("hashchange", showView);
readSwitches();
showView();
