// While a show runs, the editor is locked like the console, and locks again at each GO.

import { $, setText } from "../dom.js";
import { notify } from "../notice.js";
import { overallState, runningKey } from "../state.js";

const OWN_START_MS = 4000;

class Lock {
  #running = null; // null while nothing plays
  #openFor = new URLSearchParams(location.search).get("unlocked"); // from a console that was unlocked
  #ownStartUntil = 0;

  constructor() {
    history.replaceState(null, "", location.pathname + location.hash);
    $("#lock").onclick = () => {
      this.#openFor = this.isOn ? this.#running : null;
      this.#ownStartUntil = 0;
      notify(""); // it may be asking for this very tap
      this.#draw();
    };
  }

  get isOn() {
    return this.#running !== null && this.#running !== this.#openFor;
  }

  /** What this page plays, to try an edit, is no show. */
  expectOwnStart() {
    if (!this.isOn) this.#ownStartUntil = performance.now() + OWN_START_MS;
  }

  show(frame) {
    this.#running = overallState(frame.status) === "stopped" ? null : runningKey(frame);
    if (performance.now() < this.#ownStartUntil) this.#openFor = this.#running;
    this.#draw();
  }

  #draw() {
    document.body.classList.toggle("locked", this.isOn);
    $("#lock").classList.toggle("unseen", this.#running === null);
    setText("#lock", this.isOn ? "Unlock" : "Lock");
  }
}

export const lock = new Lock();
