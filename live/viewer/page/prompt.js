// The lines under the pictures: what to do next, how it went, and where the recording is.

import { byId } from "./panels.js";

const NEWS_MS = 8000;
const LETTER_MS = 100; // to read a long one
const DOUBLE_CLICK = { ms: 500, pixels: 16 };

let timer;
let lastAct = { timeStamp: -Infinity };

/** `kind` is "news", "error" or nothing. With `then`, the text gives way to it after a while. */
export function say(text, kind = "", then = null) {
  Object.assign(byId("hint"), { textContent: text, className: kind });
  clearTimeout(timer);
  if (then) timer = setTimeout(then, Math.max(NEWS_MS, text.length * LETTER_MS));
}

export function showRecording({ on, path, parts, files }, failure) {
  const more = parts > files.length && files.length ? ` (${parts} parts in all)` : "";
  const named = files.join(", ") + more;
  let text = "";
  if (failure) text = failure + (named && ` What was written is in ${named}`);
  else if (on) text = named ? `Recording to ${named}` : "The recording starts with the next picture.";
  else if (path) text = named ? `Saved ${named}` : "Nothing was recorded: no picture came.";
  const line = Object.assign(byId("recorded"), { hidden: !text, className: failure ? "error" : "" });
  if (line.textContent !== text) line.textContent = text; // or a selection of the path would be lost
}

/** Has the second half of a double click do nothing, whatever is under the pointer by then. */
export function actOnce(event) {
  lastAct = event;
}

for (const type of ["pointerdown", "click"]) {
  addEventListener(
    type,
    (event) => {
      if (type === "click" && !event.detail) return; // it came by the keyboard
      const away = Math.hypot(event.clientX - lastAct.clientX, event.clientY - lastAct.clientY);
      if (event.timeStamp - lastAct.timeStamp < DOUBLE_CLICK.ms && away < DOUBLE_CLICK.pixels) {
        event.stopPropagation();
        event.preventDefault();
      } else if (type === "click" && event.target.closest(".once")) actOnce(event);
    },
    { capture: true },
  );
}
addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && event.preventDefault());
