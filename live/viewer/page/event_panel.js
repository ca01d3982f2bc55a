// The list of recent events.

import { address, byId, fresh } from "./panels.js";
import { play } from "./player.js";
import { nameOf } from "./wording.js";

const EARLIER_DAY = { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" };
const VERBS = { appear: "appeared", enter: "entered", linger: "lingers in", leave: "left", follow: "is followed" };

const described = ({ kind, name, direction, ...target }) =>
  `${nameOf(target)} ${kind === "cross" ? `went ${direction} at ${name}` : `${VERBS[kind]} ${name ?? ""}`}`;

export function showEvents({ name, events }, link) {
  const rows = new Map([...byId("events").children].map((row) => [row.dataset.key, row]));
  for (const event of events.toReversed()) {
    if (!rows.delete(event.key)) byId("events").prepend(newRow(name, event, link));
  }
  rows.forEach((row) => row.remove());
}

function newRow(camera, event, link) {
  const row = fresh("event");
  const [image, text, time] = row.firstElementChild.children;
  row.dataset.key = event.key;
  if (event.snapshot) image.src = address("snapshots", camera, event.key);
  text.textContent = described(event);
  const when = new Date(1000 * event.time);
  const isToday = when.toDateString() === new Date().toDateString();
  time.textContent = isToday ? when.toLocaleTimeString() : when.toLocaleString([], EARLIER_DAY);
  row.firstElementChild.onclick = () => play(link, camera, event.key, described(event), image.src);
  return row;
}
