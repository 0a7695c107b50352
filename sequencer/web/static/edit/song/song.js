// The screen of one song: its timeline, the drawn rig, the list of its cues and the form of one.

import { setText } from "../../dom.js";
import { icon } from "../icons.js";
import { show } from "../show.js";
import { Refusal, attempt, button, h } from "../ui.js";
import { Inspector } from "./inspector.js";
import { Lamps } from "./lamps.js";
import { CueList } from "./list.js";
import { Listen } from "./listen.js";
import { Song } from "./model.js";
import { withSection } from "./sections.js";
import { Timeline } from "./timeline.js";
import { Waveform } from "./waveform.js";

const SNAPS = [["bar", "Bar"], [1, "Beat"], [0.5, "½ beat"], [0.25, "¼ beat"], [0, "No snap"]];
const RETRY_MS = 2000;

export const mount = (root, number) => new SongScreen(root, number);

class SongScreen {
  #playhead = null;
  #shown = {};

  constructor(root, number) {
    const song = (this.song = new Song(number, () => this.#draw()));
    this.waveform = new Waveform((stem, part) => song.ask("waveform", { stem, part }), () => this.#draw(true));
    this.timeline = new Timeline(song, this.waveform);
    this.lamps = new Lamps(song, (time) => this.timeline.showPlayhead(time ?? this.#playhead));
    this.inspector = new Inspector(song, this.waveform, this.timeline, this.lamps);
    [this.list, this.listen] = [new CueList(song), new Listen(song)];
    [this.root, this.title, this.place] = [root, h("bdi", {}, `Cue ${number}`), h("output", { "aria-label": "Cursor", "aria-live": "off" })];
    this.tempo = h("button.song-tempo", { onclick: () => this.#toggleTempo() }, "Tempo");
    this.problem = h("p.song-problem.selectable", { role: "status" });
    const back = h("a.button.quiet.song-back", { href: "#/set", "aria-label": "Back to the set list" }, icon("back"));
    this.work = h(".song-work", { inert: true }, this.timeline.node, this.#tools(), this.lamps.node, this.inspector.node, this.list.node);
    root.append(h(".toolbar", {}, back, h("h1", {}, this.title), this.tempo), this.work, this.problem);
    root.onkeydown = (event) => this.#key(event);
    this.retrying = setInterval(() => song.trouble && song.read(), RETRY_MS);
  }

  show() {
    this.song.read();
  }

  frame(frame) {
    this.#playhead = this.listen.show(frame);
    if (!this.song.view || (this.#playhead === null && this.#shown.playhead === null)) return;
    this.#shown.playhead = this.#playhead;
    this.timeline.showPlayhead(this.#playhead);
    this.lamps.follow(this.#playhead);
    this.#showPlace();
  }

  leave() {
    clearInterval(this.retrying);
    this.listen.stop();
    this.lamps.stop();
    this.waveform.forget();
  }

  #tools() {
    const { song, timeline } = this;
    const step = (name, direction) => {
      const act = () => song.stepCursor(direction);
      return button("", act, { kind: `quiet repeats ${direction > 0 ? "turned" : ""}`, icon: "back", name });
    };
    const zoom = (sign, name, factor) => button(sign, () => timeline.zoom(factor), { kind: "quiet repeats sign", name });
    const add = (label, name, act) => button(label, () => void attempt(() => this.#add(act)), { icon: "add", name });
    this.snap = h("select", { "aria-label": "Snap to" }, SNAPS.map(([value, label]) => h("option", { selected: value === song.snap }, label)));
    this.snap.onchange = () => (song.snap = SNAPS[this.snap.selectedIndex][0]);
    return h(
      ".song-tools",
      {},
      h(".song-transport", {}, this.listen.node, step("Cursor back", -1), this.place, step("Cursor on", 1)),
      h(".song-view", {}, this.snap, zoom("−", "Zoom out", 0.5), zoom("+", "Zoom in", 2)),
      h(".song-adders", {}, add("Section", "Add a section", () => this.#addSection()), add("Light", "Add a light cue", () => this.#addLight()), add("MIDI", "Add a MIDI cue", () => song.choose(song.draft("program 0")))),
    );
  }

  /** While the song plays, what is added goes where it has got to. */
  #add(act) {
    const { song } = this;
    show.checkOpen();
    song.cursor = song.grid.snapped(this.#playhead ?? song.cursor, song.snap);
    try {
      return act();
    } finally {
      this.inspector.reveal();
    }
  }

  #toggleTempo() {
    const { song } = this;
    if (song.view) song.choose(song.chosen === "tempo" ? null : "tempo");
    if (song.chosen) this.inspector.reveal();
  }

  #addSection() {
    const { song } = this;
    const { grid, sections } = song;
    if (!grid.hasTempo) {
      song.choose("tempo");
      throw new Refusal("Sections are counted in bars, so give the song its tempo first.");
    }
    const bar = grid.nearestBar(song.cursor);
    const there = sections.findIndex((each) => each.bar === bar);
    if (there >= 0) {
      song.choose({ section: there });
      throw new Refusal(`${sections[there].name} begins here. Put the cursor where the next section begins.`);
    }
    const added = withSection(sections, bar, grid.nearestBar(song.view.duration));
    return song.setSections("Add a section", added, { section: added.findIndex((each) => each.bar === bar) });
  }

  #addLight() {
    const { song } = this;
    const { groups, fixtures } = song.view.rig;
    const target = groups[0] ?? fixtures[0];
    return target ? song.add(song.draft(`dmx ${target} full`)) : song.choose(song.draft("dmx 1/1 full"));
  }

  #key(event) {
    if (event.target.matches("input, select") || event.repeat || !this.song.chosen) return;
    if (event.key === "Escape") this.song.choose(null);
    const isOnThing = [this.timeline.canvas, this.list.box].includes(event.target);
    if (isOnThing && ["Delete", "Backspace"].includes(event.key)) attempt(() => this.inspector.form.remove?.());
  }

  #draw(isNewSound = false) {
    const { song, root } = this;
    const { view, trouble, grid, cursor, chosen, sections, rows } = song;
    const lines = trouble ? [trouble] : [view?.problem, ...(view?.warnings ?? [])];
    setText(this.problem, lines.filter(Boolean).join("\n"));
    this.problem.classList.toggle("bad", Boolean(trouble || view?.problem));
    this.work.inert = !view;
    root.dataset.state = trouble ? "stale" : song.isSaved ? "current" : "saving";
    if (!view || !root.isConnected) return;
    root.classList.toggle("has-chosen", Boolean(chosen));
    root.classList.toggle("has-unlit", Boolean(chosen) && !song.chosenRow?.isLight);
    setText(this.title, view.name);
    setText(this.tempo, grid.hasTempo ? `${view.tempo} bpm · ${view.meter}` : "Set the tempo");
    this.tempo.ariaPressed = chosen === "tempo";
    this.snap.disabled = !grid.hasTempo;
    const before = this.#shown;
    this.#shown = { ...before, view, cursor, sections, rows };
    if (view !== before.view) this.waveform.load(view);
    if (cursor !== before.cursor) this.timeline.reveal(cursor);
    this.timeline.redraw(isNewSound || sections !== before.sections || rows !== before.rows);
    this.#showPlace();
    for (const part of [this.inspector, this.lamps, this.list]) part.show();
    if (!before.view && chosen) this.inspector.reveal();
  }

  #showPlace() {
    const { grid, cursor } = this.song;
    setText(this.place, this.#playhead === null ? grid.label(cursor) : grid.beatLabel(this.#playhead));
  }
}
