// The set list, the markers and the library. A tap starts nothing.

import { $, clockText, element, setText } from "./dom.js";

export class Lists {
  #cues = new Map();
  #wantsLibrary = false;
  #markers = [];
  #marked = [];
  #shown = "";

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    // Notes, a layer or a banner take room from the list, and could push the standby out.
    new ResizeObserver(() => (this.#shown = "")).observe($("#lists"));
  }

  show({ status, documents }) {
    if (documents.setlist) this.#fillCues(documents.setlist.cues);
    // Asked for here, with a frame in hand, since a question is dropped while the page is offline.
    this.#wantsLibrary ||= Boolean(documents.setlist) && $("main").dataset.tab === "library";
    if (this.#wantsLibrary) this.#wantsLibrary = !this.connection.listLibrary();
    if (documents.library) this.#fillLibrary(documents.library);
    if ("picture" in documents) this.#fillMarkers(documents.picture);
    this.#markPassed(status.position);
    const [running, standby] = [status.cue?.number, status.standby?.number];
    if (this.#shown === `${running} ${standby}`) return;
    this.#shown = `${running} ${standby}`;
    for (const row of this.#marked) mark(row, "");
    this.#marked = [mark(this.#cues.get(running), "current"), mark(this.#cues.get(standby), "standby")];
    this.#keepInView(this.#marked[1] ?? this.#marked[0]);
  }

  turnTo(tab) {
    this.#wantsLibrary = tab === "library";
    this.#shown = "";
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
    this.#shown = "";
    fill($("#cues"), [...this.#cues.values()], cues.length ? "" : "There is no set list.");
  }

  #cueRow({ number, name, continues, layer }) {
    const label = element("span", "number", number);
    const row = element("button", "", label, " ", element("bdi", "", name), element("small", ""));
    row.dataset.usually = [layer, continues && "continues"].filter(Boolean).join(" · ");
    row.onclick = () => this.connection.adjust(`Standby ${number}`, "/tsq/cue", number);
    return mark(row, "");
  }

  #fillLibrary({ files, complete, error }) {
    const rows = files.map((name) => {
      const row = element("button", "guarded", element("bdi", "", name), element("small", "", "load"));
      row.onclick = this.lock.guard("The library", () => this.connection.send("Load", "/tsq/load", name));
      return row;
    });
    const cutShort = complete ? "" : "There are more files than can be listed.";
    fill($("#library"), rows, error || cutShort || (files.length ? "" : "The library is empty."));
  }

  /** Scrolls the list alone, never the page under the operator's finger. */
  #keepInView(row) {
    if (!row) return;
    const list = $("#cues");
    const margin = Math.min(row.offsetHeight, (list.clientHeight - row.offsetHeight) / 2);
    const least = row.offsetTop + row.offsetHeight + margin - list.clientHeight;
    list.scrollTop = Math.min(Math.max(list.scrollTop, least), row.offsetTop - margin);
  }
}

function mark(row, role) {
  if (!row) return undefined;
  row.className = role;
  setText(row.lastChild, role || row.dataset.usually);
  return row;
}

function fill(list, rows, note) {
  list.replaceChildren(...rows.map((row) => element("li", "", row)), element("li", "empty", note));
}
