// The list of recent events, and the player for their clips.

import { byId, fresh } from "./panels.js";

const LEAD_SECONDS = 2;
const H265 = 'video/mp4; codecs="hvc1.1.6.L93.B0"';
const EARLIER_DAY = { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" };
const VERBS = { appear: "appeared", enter: "entered", linger: "lingers in", leave: "left" };

/** The query holds the token. */
const address = (...parts) => parts.map(encodeURIComponent).join("/") + location.search;

const described = ({ id, kind, name, direction }) =>
  kind === "cross" ? `${id} went ${direction} at ${name}` : `${id} ${VERBS[kind]} ${name ?? ""}`;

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
  row.firstElementChild.onclick = () => play(camera, event, link);
  return row;
}

/** Without a clip, it shows the snapshot and the reason. */
async function play(camera, event, link) {
  const [video, image] = ["video", "img"].map((tag) => byId("player").querySelector(tag));
  const { clip, at, message } = await link.ask({ do: "play", camera, key: event.key }).catch((error) => error);
  [video.hidden, image.hidden] = [!clip, Boolean(clip) || !event.snapshot];
  if (clip) video.src = `${address("clips", camera, clip)}#t=${Math.max(at - LEAD_SECONDS, 0)}`;
  else if (event.snapshot) image.src = address("snapshots", camera, event.key);
  byId("playing").textContent = described(event);
  byId("clip").textContent = clip ?? message;
  video.onerror = async () => {
    const reply = await fetch(address("clips", camera, clip), { headers: { Range: "bytes=0-4095" } }).catch(() => null);
    const isH265 = reply?.ok && (await reply.text()).includes("hvcC") && !video.canPlayType(H265);
    let cause = "cannot be played yet, so try again in a moment.";
    if (reply?.status === 404) cause = "has been deleted.";
    else if (isH265) cause = "is H.265, which this browser cannot play.";
    byId("clip").textContent = `${clip} ${cause}`;
  };
  byId("player").onclose = () => {
    video.removeAttribute("src");
    video.load();
  };
  byId("player").showModal();
}
