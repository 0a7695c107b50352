// The way to the editor, where there is one. While anything plays behind the lock, it has to be held.

import { $ } from "./dom.js";
import { SHORT_HOLD_MS, onHold } from "./presses.js";
import { overallState, runningKey } from "./state.js";

export class EditorLink {
  #running = null; // null while nothing plays

  constructor(lock) {
    this.lock = lock;
    onHold($("#edit"), () => this.#open(), SHORT_HOLD_MS, () => this.#needsHold);
    offer().catch(() => {}); // the console works without it
  }

  show(frame) {
    this.#running = overallState(frame.status) === "stopped" ? null : runningKey(frame);
    $("#edit small").hidden = !this.#needsHold;
  }

  get #needsHold() {
    return this.#running !== null && this.lock.isOn;
  }

  /** The hold has unlocked the editor too, until the next GO. */
  #open() {
    location.assign(this.#running ? `/edit?${new URLSearchParams({ unlocked: this.#running })}` : "/edit");
  }
}

/** The editor's files are fetched now, one at a time, so that it opens at once in mid-song. */
async function offer() {
  const answer = await fetch("/edit");
  if (!answer.ok) return;
  $("#edit").hidden = false;
  document.body.classList.add("editable");
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  for (const link of page.querySelectorAll("link")) await (await fetch(link.getAttribute("href"))).blob();
}
