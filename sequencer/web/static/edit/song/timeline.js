// The timeline under a finger, a mouse or the keys.
//
// A tap puts the cursor there, or chooses what is there. A drag scrolls, and two fingers zoom.
// A finger moves only what is already chosen, so that scrolling never changes the song.

import { clamp } from "../../dom.js";
import { attempt, h } from "../ui.js";
import { lanesOf, paintOverview, paintTimeline } from "./paint.js";
import { rangeOfLine, withLine } from "./sections.js";

const SLOP_PX = 6;
const REACH_PX = { mouse: 6, finger: 18 };
const LEAST_SNAP_PX = 8;
const [LEAST_BAR_PX, FIRST_BAR_PX] = [7, 18]; // the whole song is shown at first, if it has room
const NAME_PX = 70;
const SHORTEST_SPAN = 0.5; // seconds
const KEYS_HELP = "Arrows move the cursor, up and down choose cues, Shift and an arrow move what is chosen, + and − zoom";

export class Timeline {
  span = { start: 0, length: 0 };
  #pointers = new Map();
  #press = null;
  #drag = null;
  #boxes = [];
  #playhead = null;
  #isDue = false;

  constructor(song, waveform) {
    Object.assign(this, { song, waveform });
    this.canvas = h("canvas", { tabIndex: 0, role: "slider", "aria-label": "Timeline", "aria-description": KEYS_HELP, "aria-valuemin": 0 });
    this.overview = h("canvas");
    [this.cursor, this.playhead, this.window] = [h("i.song-cursor"), h("i.song-playhead", { hidden: true }), h("i.song-window")];
    const strip = h("div.song-overview", { "aria-hidden": "true" }, this.overview, this.window);
    this.node = h("div.song-timeline", {}, h("div.song-lanes", {}, this.canvas, this.cursor, this.playhead), strip);
    this.canvas.onpointerdown = (event) => this.#down(event);
    this.canvas.onpointermove = (event) => this.#move(event);
    this.canvas.onpointerup = this.canvas.onpointercancel = (event) => this.#up(event);
    this.canvas.oncontextmenu = (event) => event.preventDefault(); // a finger may rest before it drags
    this.canvas.onkeydown = (event) => this.#key(event);
    this.canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    strip.onpointerdown = strip.onpointermove = (event) => this.#scrub(event);
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
  }

  /** At the next frame. `isNew` says that the song or its sound has changed, and not only the view. */
  redraw(isNew = true) {
    this.isNew ||= isNew;
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      if (this.song.view && this.canvas.clientWidth) this.#paint();
    });
  }

  /** Null while nothing plays. */
  showPlayhead(time) {
    this.#playhead = time;
    if (time !== null) this.reveal(time, 0.05);
    this.#place(this.playhead, time);
  }

  /** Scrolls to a time that is out of view, unless a finger is on the timeline. */
  reveal(time, share = 0.3) {
    const { start, length } = this.span;
    if (this.#pointers.size || !length || (time >= start && time <= start + length * 0.98)) return;
    this.#show(time - length * share, length);
  }

  zoom(factor, around = this.song.cursor) {
    const { start, length } = this.span;
    const share = around >= start && around <= start + length ? (around - start) / length : 0.5;
    const next = clamp(length / factor, SHORTEST_SPAN, this.#widest());
    this.#show(around - share * next, next);
  }

  /** Moves what is chosen by one step of the snap, or else the cursor. */
  nudge(direction) {
    const { song } = this;
    const [row, index] = [song.chosenRow, song.chosen?.section];
    if (row && row.time !== null && !song.isReadOnly(row)) {
      attempt(() => song.move(row, song.grid.stepped(row.time, song.snap, direction)));
    } else if (index !== undefined) {
      this.#moveLine(index, withLine(song.sections, index, clamp(song.sections[index].bar + direction, ...rangeOfLine(song.sections, index))));
    }
  }

  #widest() {
    return this.song.length * 1.02 + 0.1;
  }

  #show(start, length) {
    this.span = { start: clamp(start, -length / 100, this.#widest() - length * 1.01), length };
    this.redraw(false);
  }

  #paint() {
    const { song, waveform, canvas } = this;
    if (!this.span.length) {
      const bar = song.grid.hasTempo ? song.grid.timeOfBar(2) - song.grid.timeOfBar(1) : 2;
      const fits = (song.length / bar) * LEAST_BAR_PX < canvas.clientWidth;
      this.#show(-Infinity, fits ? this.#widest() : (canvas.clientWidth / FIRST_BAR_PX) * bar);
    }
    this.#boxes = paintTimeline(canvas, { song, waveform, span: this.span, drag: this.#drag });
    if (this.isNew) paintOverview(this.overview, { song, waveform });
    this.isNew = false;
    this.#place(this.cursor, this.#drag?.time ?? song.cursor);
    this.#place(this.playhead, this.#playhead);
    const [left, right] = [this.span.start, this.span.start + this.span.length].map((time) => clamp(time / song.length, 0, 1));
    Object.assign(this.window.style, { left: `${100 * left}%`, width: `${100 * (right - left)}%` });
    Object.assign(canvas, { ariaValueMax: song.length, ariaValueNow: song.cursor, ariaValueText: song.grid.label(song.cursor) });
    Object.assign(canvas.dataset, this.span);
  }

  #place(line, time) {
    line.hidden = time === null;
    line.style.transform = `translateX(${Math.round(this.#x(time))}px)`;
  }

  #x(time) {
    return ((time - this.span.start) / this.span.length) * this.canvas.clientWidth;
  }

  #timeAt(x) {
    return this.span.start + (x / this.canvas.clientWidth) * this.span.length;
  }

  /** Beats that are too close to aim at give way to bars. The tempo is set with no snap. */
  #snapped(time) {
    const { grid, snap, chosen, length } = this.song;
    const inside = clamp(time, 0, length);
    if (!grid.hasTempo || !snap || chosen === "tempo") return grid.snapped(inside, 0);
    const beatPx = this.#x(grid.timeOfBeat(grid.beatAt(inside) + 1)) - this.#x(inside);
    return grid.snapped(inside, [snap, 1].find((step) => snap !== "bar" && step * beatPx >= LEAST_SNAP_PX) ?? "bar");
  }

  /** What is at a point: a `row`, a `section` and perhaps a `line` between two, or the first beat. */
  #thingAt(x, y, reach) {
    const { song } = this;
    const lanes = lanesOf(this.canvas.clientHeight);
    const lane = Object.keys(lanes).findLast((name) => lanes[name][0] <= y);
    if (lane === "lights" || lane === "others") {
      const gap = (box) => Math.hypot(x - clamp(x, box.left, box.left + box.width), y - clamp(y, box.top, box.top + box.height));
      const near = this.#boxes.filter((box) => gap(box) <= reach).sort((one, other) => gap(one) - gap(other));
      return { row: near[0]?.row };
    }
    if (!song.grid.hasTempo) return {};
    const fromFirst = x - this.#x(song.grid.beats[0]);
    if (lane === "sound") return { isFirstBeat: song.chosen === "tempo" && fromFirst > -reach && fromFirst < (y < lanes.sound[0] + 30 ? 72 : reach) };
    if (lane !== "sections" || !song.sections.length) return {};
    const gaps = [...song.sections.map((each) => each.bar), song.sections.at(-1).end].map((bar) => Math.abs(this.#x(song.grid.timeOfBar(bar)) - x));
    const line = gaps.indexOf(Math.min(...gaps));
    return { section: song.sectionAt(this.#timeAt(x))?.was, line: line && gaps[line] <= reach + 4 ? line : undefined };
  }

  #mayDrag({ row, line, isFirstBeat }, isMouse) {
    const { song } = this;
    if (row) return !song.isReadOnly(row) && (isMouse || row === song.chosen);
    if (line) return isMouse || [line - 1, line].includes(song.chosen?.section);
    return Boolean(isFirstBeat);
  }

  #down(event) {
    if (event.button || !this.song.view) return;
    const { offsetX: x, offsetY: y, pointerId, pointerType } = event;
    this.canvas.focus({ preventScroll: true }); // which saves what was being typed
    this.canvas.setPointerCapture(pointerId);
    this.#pointers.set(pointerId, x);
    const isMouse = pointerType === "mouse";
    const thing = this.#thingAt(x, y, isMouse ? REACH_PX.mouse : REACH_PX.finger);
    this.#drag = null;
    this.#press = this.#pointers.size > 1 ? null : { x, thing, mayDrag: this.#mayDrag(thing, isMouse), hasMoved: false };
  }

  #move({ offsetX: x, offsetY: y, pointerId }) {
    const last = this.#pointers.get(pointerId);
    if (last === undefined) {
      if (this.song.view) this.canvas.style.cursor = this.#mayDrag(this.#thingAt(x, y, REACH_PX.mouse), true) ? "ew-resize" : "";
      return;
    }
    const press = this.#press;
    if (press && !(press.hasMoved ||= Math.abs(x - press.x) > SLOP_PX)) return;
    this.#pointers.set(pointerId, x);
    const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
    if (other !== undefined) this.zoom(Math.max(Math.abs(x - other), 20) / Math.max(Math.abs(last - other), 20), this.#timeAt(other));
    else if (press?.mayDrag) this.#dragTo(press, x);
    else this.#show(this.span.start + this.#timeAt(last) - this.#timeAt(x), this.span.length);
  }

  #dragTo({ thing: { row, line }, x: from }, x) {
    const { song } = this;
    const by = this.#timeAt(x) - this.#timeAt(from);
    if (row) {
      if (!this.#drag) song.choose(row);
      this.#drag = { row: song.chosenRow, time: this.#snapped(row.time + by) };
    } else if (line) {
      const bar = clamp(song.grid.nearestBar(this.#timeAt(x)), ...rangeOfLine(song.sections, line));
      this.#drag = { line, sections: withLine(song.sections, line, bar) };
    } else {
      this.#drag = { firstBeat: song.grid.snapped(song.grid.beats[0] + by, 0) };
    }
    this.redraw(false);
  }

  #up({ type, pointerId }) {
    const [{ song }, press, drag] = [this, this.#press, this.#drag];
    this.#press = this.#drag = null;
    if (type === "pointerup" && press) {
      if (drag?.row) attempt(() => song.move(drag.row, drag.time));
      else if (drag?.sections) this.#moveLine(drag.line, drag.sections);
      else if (drag) attempt(() => song.setKeys("Move the first beat", { first_beat: drag.firstBeat }));
      else if (!press.hasMoved) this.#tap(press);
    }
    this.#pointers.delete(pointerId); // only now, so that a tap never scrolls
    this.redraw(false);
  }

  #tap({ x, thing: { row, section } }) {
    const { song } = this;
    if (row) return song.choose(row);
    if (section === undefined) return song.moveCursor(this.#snapped(this.#timeAt(x)));
    // On its name, the cursor goes to its start. Further on, to where the next one could begin.
    const { bar, end } = song.sections[section];
    const [left, right] = [bar, end].map((each) => this.#x(song.grid.timeOfBar(each)));
    const isOnName = x - left < Math.min(NAME_PX, (right - left) / 2);
    song.choose({ section }, song.grid.timeOfBar(isOnName ? bar : song.grid.nearestBar(this.#timeAt(x))));
  }

  #moveLine(line, sections) {
    if (JSON.stringify(sections) === JSON.stringify(this.song.sections)) return;
    attempt(() => this.song.setSections("Move a section", sections, { section: Math.min(line, sections.length - 1) }));
  }

  #wheel(event) {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    const isScroll = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!this.song.view) return;
    event.preventDefault();
    if (isScroll) this.#show(this.#timeAt(sideways), this.span.length);
    else this.zoom(Math.exp(-clamp(event.deltaY, -100, 100) / (event.ctrlKey ? 100 : 400)), this.#timeAt(event.offsetX));
  }

  #scrub({ type, buttons, clientX, pointerId, currentTarget: strip }) {
    if (type === "pointerdown") strip.setPointerCapture(pointerId);
    if (!buttons || !this.song.view || !strip.hasPointerCapture(pointerId)) return;
    const { left, width } = strip.getBoundingClientRect();
    this.#show(((clientX - left) / width) * this.song.length - this.span.length / 2, this.span.length);
  }

  #key(event) {
    const { song } = this;
    const step = (direction, size) => () => (event.shiftKey ? this.nudge(direction) : song.stepCursor(direction, size));
    const act = {
      ArrowLeft: step(-1, song.snap),
      ArrowRight: step(1, song.snap),
      PageUp: step(-1, "bar"),
      PageDown: step(1, "bar"),
      Home: () => song.moveCursor(0),
      End: () => song.moveCursor(song.length),
      ArrowUp: () => song.chooseNext(-1),
      ArrowDown: () => song.chooseNext(1),
      Enter: () => song.sectionAt(song.cursor) && song.choose({ section: song.sectionAt(song.cursor).was }),
      "+": () => this.zoom(2),
      "=": () => this.zoom(2),
      "-": () => this.zoom(0.5),
    }[event.key];
    if (!act || !song.view || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  }
}
