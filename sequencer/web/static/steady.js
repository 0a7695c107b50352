// Nothing moves under a finger or the focus. Its rules:
//
// 1. What comes and goes with the show lies in a box of its own, so that it moves nothing else.
// 2. While a finger is in the page's middle, and for a moment after, those boxes keep their height.
// 3. Nothing enters or leaves a box that a finger is in. What should leave is greyed out, and dead.
// 4. If a tap does take its control away, the second of a double tap acts on nothing.

const LINGER_MS = 700;
const LONGEST_TOUCH_MS = 8000; // a menu can swallow the end of a press
const SAME_PLACE_PX = 32;
const CONTROLS = "button, summary, input, select, a, #picture, #ruler";
const BOXES = "#dock, #standby";

let touch = null; // the latest, until it has been over for a moment
let isDropped = false;
let timer;

export const isTouched = (box) => Boolean(touch?.path.includes(box));

/** Shows or hides a node as soon as rule 3 allows. Returns whether it is to be seen. */
export function keep(node, isWanted, box = node.parentElement) {
  const mustWait = isTouched(box) || (!isWanted && node.contains(document.activeElement));
  if (node.hidden === isWanted && !mustWait) {
    node.hidden = !isWanted;
    if (isWanted && box === node.parentElement) box.append(node); // at the end, where it moves no other
  }
  node.classList.toggle("gone", !isWanted);
  return !node.hidden;
}

export function keepSteady() {
  addEventListener("pointerdown", press, true);
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => endTouchIn(LINGER_MS), true);
  addEventListener("click", dropIfDead, true);
  // Two taps with a scroll or some typing between them are no double tap.
  for (const type of ["pointercancel", "input"]) addEventListener(type, () => touch && (touch.control = null));
}

function press(event) {
  const { clientX: x, clientY: y, target } = event;
  endTouchIn(LONGEST_TOUCH_MS);
  isDropped = Boolean(touch) && Math.hypot(x - touch.x, y - touch.y) < SAME_PLACE_PX && hasLeft(touch);
  if (isDropped) return event.stopPropagation();
  touch = { x, y, path: event.composedPath(), control: target.closest(CONTROLS) };
  if (target.closest("main")) setHeights((box) => `${box.getBoundingClientRect().height}px`);
}

function hasLeft({ x, y, control }) {
  if (!control) return false;
  const { left, right, top, bottom } = control.getBoundingClientRect();
  return x < left - 1 || x > right + 1 || y < top - 1 || y > bottom + 1;
}

function endTouchIn(ms) {
  clearTimeout(timer);
  timer = setTimeout(() => {
    touch = null;
    setHeights(() => "");
  }, ms);
}

function setHeights(heightOf) {
  for (const box of document.querySelectorAll(BOXES)) box.style.height = heightOf(box);
}

function dropIfDead(event) {
  const isByKey = event.detail === 0;
  if ((isByKey || !isDropped) && !event.target.closest(".gone")) return;
  event.preventDefault();
  event.stopPropagation();
}
