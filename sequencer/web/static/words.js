// The words on the stage page: those being sung, as large as fits, and then those that follow.

import { $, element } from "./dom.js";

const BLOCKS_AHEAD = 3;
const SHRINK_BY = 0.9;
const SMALLEST = 0.3; // of the full size

export class Words {
  #blocks = []; // lines that share a time
  #shown = [];

  constructor() {
    new ResizeObserver(() => this.#fit()).observe($("#words"));
    $("#chords").onchange = () => this.#fit();
  }

  show({ status, documents }) {
    if (documents.lyrics) this.#take(documents.lyrics.lines);
    const wanted = this.#choose(status);
    if (wanted.length === this.#shown.length && wanted.every((block, at) => block === this.#shown[at])) return;
    this.#shown = wanted;
    $("#words").replaceChildren(...wanted.map((block) => element("div", "", ...(block?.lines ?? []).map(lineNode))));
    $("#words").scrollTop = 0;
    this.#fit();
  }

  #take(lines) {
    this.#blocks = [];
    for (const line of lines) {
      if (this.#blocks.at(-1)?.time !== line.time) this.#blocks.push({ time: line.time, lines: [] });
      this.#blocks.at(-1).lines.push(line);
    }
    document.body.dataset.words = lines.length ? (lines[0].time === null ? "untimed" : "timed") : "none";
    $("#chord-switch").hidden = !lines.some((line) => line.chords);
  }

  /** The first is being sung, and may be null. The rest come as they will be played, round a repeat too. */
  #choose({ position, queued, loop }) {
    const blocks = this.#blocks;
    if (!blocks.length || blocks[0].time === null) return blocks;
    const [leavesAt, goesTo] = queued ? [queued.at, queued.to] : loop && position < loop[1] ? [loop[1], loop[0]] : [Infinity, Infinity];
    const ahead = [...blocks.filter(({ time }) => time > position && time < leavesAt), ...blocks.filter(({ time }) => time >= goesTo)];
    const hasWords = ({ lines }) => lines.some((line) => line.text || line.chords);
    return [blocks.findLast(({ time }) => time <= position) ?? null, ...ahead.filter(hasWords).slice(0, BLOCKS_AHEAD)];
  }

  /** Leaves room for the first line that comes next. */
  #fit() {
    const box = $("#words");
    const last = box.children[1]?.firstChild ?? box.firstChild;
    const isTimed = document.body.dataset.words === "timed";
    for (let scale = 1; scale > SMALLEST; scale *= SHRINK_BY) {
      box.style.setProperty("--scale", scale);
      if (!isTimed || !last || last.getBoundingClientRect().bottom <= box.getBoundingClientRect().bottom) break;
    }
  }
}

function lineNode({ text, chords, comment }) {
  const withChord = ([chord, words]) => element("span", "", element("b", "", chord), element("span", "", words));
  const line = element("p", comment ? "comment" : "", ...(chords ? chords.map(withChord) : [text]));
  line.dir = "auto";
  return line;
}
