// Presses that must be meant: one that is held, and one that counts only once.

import { element } from "./dom.js";
import { ACTIVATING_KEYS } from "./keys.js";
import { life } from "./life.js";
import { notify } from "./notice.js";
import { DOUBLE_TAP_MS } from "./taps.js";

export const HOLD_MS = 800;
export const SHORT_HOLD_MS = 400;

/** Drops the second of a double tap, and a press that waited while the browser was frozen. */
export function once(label, act) {
  let lastAt = -Infinity;
  return ({ timeStamp }) => {
    if (timeStamp - lastAt < DOUBLE_TAP_MS) return;
    lastAt = timeStamp;
    if (performance.now() - timeStamp < life.ms / 2) act();
    else notify(`${label} was not sent: this device was held up.`);
  };
}

/** A button that is tapped in a rehearsal, and held while the lock is on. */
export function guardedButton(lock, word, label, act) {
  const button = element("button", "hold if-locked", element("span", "", element("small", "", "hold"), element("bdi", "", word)));
  button.setAttribute("aria-label", label);
  onHold(button, act, SHORT_HOLD_MS, () => lock.isOn);
  return button;
}

export function onHold(button, act, holdMs, needsHold = () => true) {
  let timer;
  let isTap = false;
  const release = () => {
    clearTimeout(timer);
    button.classList.remove("held");
  };
  const press = () => {
    release();
    isTap = !needsHold();
    if (isTap) return;
    button.classList.add("held");
    timer = setTimeout(() => {
      release();
      if (button.offsetWidth && !button.closest(".gone")) act();
    }, holdMs);
  };
  const letGo = () => {
    if (button.classList.contains("held")) notify("Hold it until it has filled.", "hint");
    release();
  };
  const tap = once("That", act);
  button.style.setProperty("--hold", `${holdMs}ms`);
  button.onpointerdown = (event) => {
    button.releasePointerCapture(event.pointerId); // so that sliding off calls it off
    if (event.button === 0) press();
  };
  button.onkeydown = (event) => {
    if (ACTIVATING_KEYS.includes(event.key) && !event.repeat) press();
  };
  button.onclick = (event) => isTap && !needsHold() && tap(event);
  button.onpointerup = button.onkeyup = letGo;
  button.onpointerleave = button.onpointercancel = button.onblur = release;
  button.oncontextmenu = (event) => event.preventDefault();
}
