// Every cue of the song, in order of time. Only the rows in view are on the page.

import { clamp, counted, setText } from "../../dom.js";
import { h } from "../ui.js";

const ROW_PX = 44;
const SPARE_ROWS = 4;

export class CueList {
  #choice = 0;

  constructor(song) {
    this.song = song;
    [this.count, this.rows] = [h("h2"), h("div")];
    this.empty = h("p.hint", {}, "Tap the timeline to put the cursor where a cue belongs. Then add a light or a MIDI cue.");
    this.box = h("div.song-rows", { role: "listbox", tabIndex: 0, "aria-label": "Cues" }, this.rows);
    this.node = h("section.song-list", {}, h("header", {}, this.count), this.empty, this.box);
    this.box.onscroll = () => this.#fill();
    this.box.onclick = ({ target }) => {
      const row = target.closest("[role=option]")?.row;
      if (!row || row === song.chosen) return;
      this.#choice = song.choice + 1; // so that the list does not scroll under the finger
      song.choose(row);
    };
    this.box.onkeydown = (event) => {
      const direction = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      song.chooseNext(direction);
    };
    new ResizeObserver(() => song.view && this.#fill()).observe(this.box);
  }

  show() {
    const { rows, chosen, choice } = this.song;
    setText(this.count, rows.length ? counted(rows.length, "cue") : "No light or MIDI cues yet");
    [this.empty.hidden, this.box.hidden] = [rows.length > 0, !rows.length];
    this.rows.style.height = `${rows.length * ROW_PX}px`;
    const top = rows.indexOf(chosen) * ROW_PX;
    if (top >= 0 && choice !== this.#choice) {
      this.box.scrollTop = clamp(this.box.scrollTop, top + ROW_PX - this.box.clientHeight, top);
    }
    this.#choice = choice;
    this.#fill();
  }

  #fill() {
    const { rows, chosen, grid } = this.song;
    const first = Math.max(Math.floor(this.box.scrollTop / ROW_PX) - SPARE_ROWS, 0);
    const shown = rows.slice(first, first + Math.ceil(this.box.clientHeight / ROW_PX) + 2 * SPARE_ROWS);
    const nodes = this.rows.children;
    while (nodes.length < shown.length) this.rows.append(h("div", { role: "option" }, h("span"), h("i"), h("bdi")));
    while (nodes.length > shown.length) this.rows.lastChild.remove();
    this.box.removeAttribute("aria-activedescendant");
    shown.forEach((row, at) => {
      const [node, index] = [nodes[at], first + at];
      const [place, dot, send] = node.children;
      Object.assign(node, { row, id: `song-row-${index}`, ariaSelected: row === chosen, ariaPosInSet: index + 1, ariaSetSize: rows.length });
      node.className = row.time === null ? "lost" : row.isUnsaved ? "stale" : "";
      node.style.top = `${index * ROW_PX}px`;
      dot.style.background = row.colour ?? `var(--${row.isLight ? "amber" : "cues"})`;
      setText(place, row.time === null ? "none" : grid.label(row.time));
      setText(send, row.send);
      if (row === chosen) this.box.setAttribute("aria-activedescendant", node.id);
    });
  }
}
