// The set list and the markers. A tap starts nothing.

import { $, clamp, clockText, element, setText } from "./dom.js";
import { isTouched } from "./steady.js";

export class Lists {
  #cues = new Map();
  #markers = [];
  #marked = [];
  #roles = "";
  #mustScroll = false;

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    // Notes or a layer take room from the list, and could push the standby out.
    new ResizeObserver(() => (this.#mustScroll = true)).observe($("#cues"));
  }

  show({ status, documents }) {
    if (documents.setlist) this.#fillCues(documents.setlist.cues.filter((cue) => !cue.hotkey));
    if ("picture" in documents) this.#fillMarkers(documents.picture);
    this.#markPassed(status.position);
    this.#markCues(status);
    if (!this.#mustScroll || isTouched($("#cues"))) return;
    this.#mustScroll = false;
    this.#keepInView(this.#cues.get(status.standby?.number) ?? this.#cues.get(status.cue?.number));
  }

  #markCues({ cue, layers, waits, standby }) {
    const roles = [
      [cue?.number, "current", "current"],
      ...layers.map((layer) => [layer.cue?.number, "current", `on ${layer.name}`]),
      ...waits.map((wait) => [wait.number, "current", "waits"]),
      [standby?.number, "standby", "standby"],
    ];
    if (this.#roles === String(roles)) return;
    [this.#roles, this.#mustScroll] = [String(roles), true];
    for (const row of this.#marked) unmark(row);
    this.#marked = roles.flatMap(([number, role, word]) => {
      const row = this.#cues.get(number);
      row?.classList.add(role);
      if (row) setText(row.lastChild, word);
      return row ?? [];
    });
  }

  #fillMarkers(picture) {
    this.#markers = (picture?.markers ?? []).map(([name, time]) => {
      const bar = picture.bars.length > 1 && picture.allBars.findLast(([, at]) => at <= time + 0.001)?.[0];
      const place = element("small", "", `${bar ? `bar ${bar} · ` : ""}${clockText(time)}`);
      const row = element("button", "guarded", element("bdi", "", name), place);
      row.onclick = this.lock.guard("Seeking", () => this.connection.send("Seek", "/tsq/seek", time.toFixed(9)));
      return { time, row };
    });
    const rows = this.#markers.map(({ row }) => row);
    fill($("#marker-list"), rows, rows.length ? "" : "There are no markers.");
  }

  #markPassed(position) {
    const passed = this.#markers.findLast(({ time }) => time <= position);
    for (const each of this.#markers) each.row.classList.toggle("current", each === passed);
  }

  #fillCues(cues) {
    this.#cues = new Map(cues.map((cue) => [cue.number, this.#cueRow(cue)]));
    this.#roles = "";
    fill($("#cues"), [...this.#cues.values()], cues.length ? "" : "The set list is empty.");
  }

  #cueRow({ number, name, continues, layer, left_out: isLeftOut }) {
    const label = element("span", "number", number);
    const row = element("button", "", label, " ", element("bdi", "", name), element("small", ""));
    row.dataset.usually = [isLeftOut && "left out", layer, continues && "continues"].filter(Boolean).join(" · ");
    row.onclick = () => this.connection.adjust(`Standby ${number}`, "/tsq/cue", number);
    unmark(row);
    return row;
  }

  /** Scrolls the list alone, never the page under the operator's finger. */
  #keepInView(row) {
    if (!row) return;
    const list = $("#cues");
    const margin = Math.min(row.offsetHeight, (list.clientHeight - row.offsetHeight) / 2);
    const least = row.offsetTop + row.offsetHeight + margin - list.clientHeight;
    list.scrollTop = clamp(list.scrollTop, least, row.offsetTop - margin);
  }
}

function unmark(row) {
  row.className = "";
  setText(row.lastChild, row.dataset.usually);
}

export function fill(list, rows, note) {
  list.replaceChildren(...rows.map((row) => element("li", "", row)), element("li", "empty", note));
}
