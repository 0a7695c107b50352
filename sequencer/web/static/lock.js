// The show lock. While it is on, no tap can change what a song sounds like or where it is.

import { $, setText } from "./dom.js";

export class Lock {
  isOn = true;

  constructor(onNotice) {
    this.onNotice = onNotice;
    $("#lock").onclick = () => this.set(!this.isOn);
    this.set(true);
  }

  set(on) {
    this.isOn = on;
    document.body.dataset.locked = on;
    $("#rehearsal").hidden = on;
    $("#picture").setAttribute("aria-readonly", on);
    setText("#lock", on ? "Unlock" : "Lock");
  }

  /** Returns a handler that acts only while the lock is off. */
  guard(label, act) {
    return (event) => (this.isOn ? this.onNotice(`${label} is locked. Tap Unlock first.`) : act(event));
  }
}
