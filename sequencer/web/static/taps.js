// A double tap is one tap, and nothing moves under a finger. The console has its own rules, in steady.js.

export const DOUBLE_TAP_MS = 500;
const SAME_PLACE_PX = 24;
const LINGER_MS = 700;
const LONGEST_TOUCH_MS = 60_000; // a menu can swallow the end of a press
const PRESSED = "button, a, summary, label, [type=checkbox], [type=radio], .scrim";

let lastTap = { timeStamp: 0 }; // the one that opened this page, which may have been anywhere
let touchedUntil = 0;

/** While it is true, a change from elsewhere waits. */
export const isTouched = () => performance.now() < touchedUntil;

export async function untouched() {
  while (isTouched()) await new Promise((done) => setTimeout(done, 100));
}

export function watchTaps() {
  addEventListener("pointerdown", () => (touchedUntil = performance.now() + LONGEST_TOUCH_MS), true);
  for (const type of ["pointerup", "pointercancel", "change", "blur"]) {
    addEventListener(type, (event) => {
      const endsTouch = type !== "blur" || event.target === window;
      if (endsTouch && isTouched()) touchedUntil = performance.now() + LINGER_MS;
    }, true);
  }
  addEventListener("click", dropSecondTap, true);
  addEventListener("keydown", (event) => {
    lastTap = null;
    if (event.repeat && event.key === "Enter" && !event.target.matches("textarea")) event.preventDefault();
  }, true);
}

/** The second tap may land on whatever the first put there. Controls marked `.repeats` take both. */
function dropSecondTap(event) {
  const { clientX: x, clientY: y, timeStamp, target, detail } = event;
  const isFromLabel = lastTap?.label?.control === target && lastTap.timeStamp === timeStamp;
  if (detail === 0 || isFromLabel) return; // 0 is a key, or a script
  const isNear = Math.hypot(x - (lastTap?.x ?? x), y - (lastTap?.y ?? y)) < SAME_PLACE_PX;
  const isSoonAndNear = lastTap && timeStamp - lastTap.timeStamp < DOUBLE_TAP_MS && isNear;
  if ((detail > 1 || isSoonAndNear) && target.closest(PRESSED) && !target.closest(".repeats")) {
    event.preventDefault();
    event.stopPropagation();
  } else {
    lastTap = { x, y, timeStamp, label: target.closest("label") };
  }
}
