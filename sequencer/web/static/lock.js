// The show lock. While it is on, no tap can cut a song short, change its sound or move it at once.

import { $, setText } from "./dom.js";
import { notify } from "./notice.js";
import { runningKey } from "./state.js";

const POINTING_MS = 3000;

export class Lock {
  isOn = true;
  #running;

  constructor() {
    $("#lock").onclick = () => this.set(!this.isOn);
    this.set(true);
  }

  /** It comes on at every GO, from anywhere, and whenever the cue or the file changes. */
  show(frame) {
    const running = runningKey(frame);
    if (running !== this.#running) this.set(true);
    this.#running = running;
  }

  set(on) {
    if (!on && $("#notice.hint")) notify("");
    this.isOn = on;
    document.body.dataset.locked = on;
    $("#rehearsal").hidden = on;
    $("#picture").setAttribute("aria-readonly", on);
    setText("#lock", on ? "Unlock" : "Lock");
  }

  /** Returns a handler that acts only while the lock is off. */
  guard(label, act) {
    return (event) => (this.isOn ? refuse(label) : act(event));
  }
}

/** The notice may be far from the finger, so the button that it names lights up too. */
function refuse(label) {
  notify(`${label} is locked. Tap Unlock first.`, "hint");
  const lit = { boxShadow: "inset 0 0 0 3px var(--amber)" };
  $("#lock").animate([lit, lit], POINTING_MS);
}
