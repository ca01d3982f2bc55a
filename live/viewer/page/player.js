// Plays an event's clip, from just before it.

import { address, byId } from "./panels.js";

const LEAD_SECONDS = 2;
const H265 = 'video/mp4; codecs="hvc1.1.6.L93.B0"';

/** Without a clip, it shows the picture at `still`, if there is one, and the reason. */
export async function play(link, camera, key, title, still) {
  show(title, camera, still, await link.ask({ do: "play", camera, key }).catch((error) => error));
}

export function show(title, camera, still, { clip, at, message } = {}) {
  const [video, image] = ["video", "img"].map((tag) => byId("player").querySelector(tag));
  [video.hidden, image.hidden, byId("download").hidden] = [!clip, Boolean(clip) || !still, !clip];
  if (clip) {
    video.src = `${address("clips", camera, clip)}#t=${Math.max(at - LEAD_SECONDS, 0)}`;
    Object.assign(byId("download"), { href: address("clips", camera, clip), download: clip });
  } else if (still) image.src = still;
  byId("playing").textContent = title;
  byId("clip").textContent = clip ?? message ?? "";
  video.onerror = async () => {
    const reply = await fetch(address("clips", camera, clip), { headers: { Range: "bytes=0-4095" } }).catch(() => null);
    const isH265 = reply?.ok && (await reply.text()).includes("hvcC") && !video.canPlayType(H265);
    let cause = "cannot be played yet, so try again in a moment.";
    if (reply?.status === 404) cause = "has been deleted.";
    else if (isH265) cause = "is H.265, which this browser cannot play. Download it instead.";
    byId("clip").textContent = `${clip} ${cause}`;
  };
  byId("player").onclose = () => {
    video.removeAttribute("src");
    video.load();
  };
  byId("player").showModal();
}
