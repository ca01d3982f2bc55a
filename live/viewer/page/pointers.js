// Tells a finger that draws on a picture from one that scrolls the page.

const HOLD_MS = 300;

/** On a narrow screen a swipe up or down scrolls, unless the finger has rested first. */
export function drawAfterHold(canvas) {
  let pressed = Infinity;
  let draws = null;
  canvas.addEventListener("touchstart", ({ timeStamp }) => ([pressed, draws] = [timeStamp, null]), { passive: true });
  canvas.addEventListener(
    "touchmove",
    (event) => {
      draws ??= event.timeStamp - pressed > HOLD_MS;
      if (draws && event.cancelable) event.preventDefault();
    },
    { passive: false },
  );
  canvas.oncontextmenu = (event) => event.pointerType === "touch" && event.preventDefault();
}
