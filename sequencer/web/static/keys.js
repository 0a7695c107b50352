// The show's keys act only while no control has the keyboard. Tab or a text field takes it, and
// only the operator gives it back: a control that vanishes must not turn the next Space into a GO.

import { $ } from "./dom.js";
import { notify } from "./notice.js";
import { DOUBLE_TAP_MS } from "./taps.js";

export const ACTIVATING_KEYS = [" ", "Enter"];
const REPEATING_KEYS = ["ArrowUp", "ArrowDown"];

let isTaken = false;
let wasTouch = false;
let spaceOnControlAt = -Infinity;

export function freeKeys() {
  document.activeElement.blur();
  isTaken = false;
}

export function freeKeysAfterTouch() {
  if (wasTouch) freeKeys();
}

export function listenToKeys(actions) {
  addEventListener("focusin", () => (isTaken = true));
  addEventListener("pointerdown", () => (wasTouch = true), true);
  addEventListener("mousedown", (event) => {
    if (event.target.closest("dialog, input, select")) return;
    if (!event.target.closest(".selectable")) event.preventDefault();
    freeKeys();
  });
  addEventListener("keydown", (event) => {
    wasTouch = false;
    if (isTaken && event.key === " ") spaceOnControlAt = event.timeStamp;
    if ($("#login").open || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") freeKeys();
    if (event.repeat && ACTIVATING_KEYS.includes(event.key)) event.preventDefault();
    const act = actions[event.key] ?? actions[event.key.toLowerCase()];
    if (!act || document.activeElement !== document.body) return;
    event.preventDefault();
    if (isTaken) return notify("That control has gone. Press Escape to run the show by keys.", "hint");
    if (event.key === " " && event.timeStamp - spaceOnControlAt < DOUBLE_TAP_MS) return;
    if (!event.repeat || REPEATING_KEYS.includes(event.key)) act(event);
  });
}
