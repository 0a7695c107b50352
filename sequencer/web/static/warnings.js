// The daemon's warnings, until their cause is over or this device dismisses them.

import { $, counted, element, setText, whenText } from "./dom.js";
import { keep } from "./steady.js";

const KEY = "tsq-dismissed";
const idOf = ({ time, text }) => `${time} ${text}`;

export class Warnings {
  #all = [];
  #dismissed = new Set();
  #count = 0;

  constructor() {
    $("#dismiss-warnings").onclick = () => {
      this.#dismissed = new Set(this.#all.map(idOf));
      this.#fill();
      withStorage(() => localStorage.setItem(KEY, JSON.stringify([...this.#dismissed])));
    };
    withStorage(() => (this.#dismissed = new Set(JSON.parse(localStorage.getItem(KEY)))));
  }

  show({ documents }) {
    if (documents.warnings) {
      this.#all = documents.warnings.warnings;
      this.#fill();
    }
    keep($("#warned"), this.#count > 0);
  }

  #fill() {
    const isLatest = (each) => each === this.#all.findLast(({ text }) => text === each.text);
    const open = this.#all.filter((each) => isLatest(each) && !each.over && !this.#dismissed.has(idOf(each)));
    const rows = open.map(({ time, text }) => element("li", "", element("time", "", whenText(time)), " ", element("bdi", "", text)));
    $("#warnings").replaceChildren(...(rows.length ? rows.reverse() : [element("li", "empty", "None")]));
    $("#dismiss-warnings").disabled = !rows.length;
    this.#count = rows.length;
    if (rows.length) setText("#warned bdi", counted(rows.length, "warning"));
  }
}

function withStorage(act) {
  try {
    act();
  } catch {
    // Storage is off, so what was dismissed comes back when the page is loaded again.
  }
}
