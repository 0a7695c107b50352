// The rows of buttons above GO: one for the song's sections, and one for the hotkey cues.

import { $, element } from "./dom.js";
import { guardedButton, once } from "./presses.js";
import { isTouched, keep } from "./steady.js";

/** Its buttons are changed only once no finger is on them. Until then the old ones are dead. */
class PadRow {
  buttons = new Map();
  #wanted = [];
  #shown = "[]";
  #isCurrent = true;

  constructor(row, make) {
    Object.assign(this, { row, make, list: row.querySelector(".pads") });
  }

  set(items) {
    this.#wanted = items;
    this.#isCurrent = JSON.stringify(items) === this.#shown;
  }

  show() {
    if (!this.#isCurrent && !isTouched($("#dock"))) {
      this.buttons = new Map(this.#wanted.map((item) => [item.id, this.make(item)]));
      this.list.replaceChildren(...this.buttons.values());
      [this.#shown, this.#isCurrent] = [JSON.stringify(this.#wanted), true];
    }
    keep(this.row, this.#wanted.length > 0, $("#dock"));
    this.list.classList.toggle("gone", !this.#isCurrent);
  }
}

export class Sections {
  #pads = new PadRow($("#sections"), (section) => this.#button(section));
  #inView;

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    new ResizeObserver(() => (this.#inView = null)).observe(this.#pads.list);
    $("#again").onclick = once("Again", () => {
      if (connection.frame.status.queued?.kind === "again") connection.send("Calling off", "/tsq/again/off");
      else connection.send("Again", "/tsq/again");
    });
  }

  show({ status: { section, queued }, documents }) {
    if ("picture" in documents) this.#pads.set((documents.picture?.sections ?? []).filter(({ id }) => id));
    this.#pads.show();
    $("#again").setAttribute("aria-pressed", queued?.kind === "again");
    for (const [id, button] of this.#pads.buttons) {
      button.classList.toggle("current", id === section?.id);
      button.setAttribute("aria-pressed", this.#isQueued(id));
    }
    const [{ list }, current] = [this.#pads, this.#pads.buttons.get(section?.id)];
    if (current === this.#inView || isTouched(list)) return;
    this.#inView = current;
    if (current) list.scrollLeft = current.offsetLeft - list.clientWidth / 4;
  }

  #isQueued(id) {
    const { queued } = this.connection.frame.status;
    return queued?.kind === "section" && queued.id === id;
  }

  #button({ id, name }) {
    const repeat = id.startsWith(`${name}#`) ? id.slice(name.length + 1) : "1";
    const title = repeat === "1" ? name : `${name} ${repeat}`;
    return guardedButton(this.lock, title, `Go to ${title}`, () => {
      if (this.#isQueued(id)) this.connection.send("Calling off", "/tsq/section/off");
      else this.connection.send(title, "/tsq/section", id);
    });
  }
}

export class Hotkeys {
  #pads = new PadRow($("#hotkeys"), (cue) => this.#button(cue));

  constructor(connection) {
    this.connection = connection;
  }

  show({ status, documents }) {
    const asPad = ({ number, name }) => ({ id: number, name });
    if (documents.setlist) this.#pads.set(documents.setlist.cues.filter((cue) => cue.hotkey).map(asPad));
    this.#pads.show();
    const running = [status, ...status.layers].filter((each) => each.state !== "stopped").map((each) => each.cue);
    const numbers = [...running, ...status.waits].map((cue) => cue?.number);
    for (const [id, button] of this.#pads.buttons) button.classList.toggle("current", numbers.includes(id));
  }

  #button({ id, name }) {
    const button = element("button", "", element("span", "number", id), " ", element("bdi", "", name));
    const start = () => this.connection.send(name, `/tsq/fresh/cue/${id}/go`, this.connection.frame.pulse.clock);
    button.onclick = once(name, start);
    return button;
  }
}
