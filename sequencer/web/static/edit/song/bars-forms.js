// The forms of a song's tempo, and of one of its sections.

import { setText } from "../../dom.js";
import { choiceControl, field } from "../fields.js";
import { show } from "../show.js";
import { Refusal, attempt, button, h } from "../ui.js";
import { chipsControl } from "./pickers.js";
import { rangeOfLine, withLine, withoutSection } from "./sections.js";

const METERS = ["2/4", "3/4", "4/4", "5/4", "6/8", "7/8", "9/8", "12/8"];
const NAMES = ["Intro", "Verse", "Pre-chorus", "Chorus", "Bridge", "Solo", "Break", "Outro"];
const LEAST_TAPS = 4;
const TAPS_END_MS = 2000;

export function tempoForm(song, waveform) {
  const save = (key, label) => (value) => song.setKeys(label, { [key]: value });
  const setFirstBeat = save("first_beat", "Move the first beat");
  const bpm = field({ label: "Beats a minute", type: "number", inputMode: "decimal", save: save("bpm", "Set the tempo") });
  const meter = field({ label: "Meter", control: choiceControl([]), save: save("meter", "Set the meter") });
  const first = field({ label: "First beat (s)", type: "number", inputMode: "decimal", save: setFirstBeat });
  const atSound = button("At the first sound", () => setFirstBeat(waveform.firstSound()));
  const places = h(".actions", {}, atSound, button("At the cursor", () => setFirstBeat(Number(song.cursor.toFixed(3)))));
  const lead = h("p.hint.lead");
  const noClick = h("p.hint", {}, "This song has no click stem, and the built-in click is off. A first mix, on Rig, switches it on. So does Click on the unlocked console.");
  return {
    title: "Tempo",
    nodes: [h(".fields.pair", {}, bpm, tapButton(song, bpm), lead, meter, first, places), noClick],
    show({ isFirst } = {}) {
      const { keys, view, grid } = song;
      const source = keys.bpm ? "Zoom in, and drag the first beat until the lines meet the sound." : "This tempo is that of the song's own files. One that you give replaces it.";
      setText(lead, grid.hasTempo ? source : "Type or tap the tempo. Then the song has bars, and cues snap to its beat.");
      meter.inert = first.inert = places.inert = !grid.hasTempo;
      noClick.hidden = show.settings.click?.on || !grid.hasTempo || !view.stems.length || view.stems.some(({ role }) => role === "click");
      atSound.disabled = waveform.firstSound() === null;
      setText(bpm.firstChild, !view.meter || view.meter.endsWith("/4") ? "Beats a minute" : "Quarters a minute");
      bpm.control.input.placeholder = view.tempo ?? "";
      first.control.input.placeholder = view.beats[0] ?? 0;
      if (!song.isSaved && !isFirst) return;
      const own = keys.meter ? "Usual" : (view.meter ?? "4/4");
      if (meter.own !== own) meter.control.offer([[null, own], ...METERS.filter((each) => each !== own)], keys.meter ?? null);
      meter.own = own;
      bpm.set(keys.bpm);
      meter.set(keys.meter);
      first.set(keys.first_beat);
    },
  };
}

/** The tempo is saved when the tapping stops. */
function tapButton(song, bpm) {
  let [taps, timer] = [[], 0];
  const node = h("button.repeats.tap", { type: "button", "aria-label": "Tap the tempo" }, "Tap");
  const tap = ({ timeStamp }) => {
    taps.push(timeStamp);
    setText(node, taps.length < LEAST_TAPS ? "•".repeat(taps.length) : "Tap");
    if (taps.length >= LEAST_TAPS) bpm.control.write(Math.round(60_000 / stepOf(taps)) * quartersInATap(song.view.meter));
    clearTimeout(timer);
    timer = setTimeout(finish, TAPS_END_MS);
  };
  const finish = () => {
    if (taps.length >= LEAST_TAPS) bpm.dispatchEvent(new Event("change"));
    taps = [];
    setText(node, "Tap");
  };
  node.onpointerdown = tap;
  node.onkeydown = (event) => [" ", "Enter"].includes(event.key) && !event.repeat && tap(event);
  return h(".field", {}, h("span.label", {}, "Or tap along"), node);
}

/** `bpm` counts quarter notes, but a foot taps 6/8 in two. */
const quartersInATap = (meter) => (/^(6|9|12)\/8$/.test(meter) ? 1.5 : 1);

/** The slope of the line that fits the taps best, so that no single one counts for much. */
function stepOf(taps) {
  const middle = (taps.length - 1) / 2;
  const sum = (term) => taps.reduce((total, time, at) => total + term(at - middle, time - taps[0]), 0);
  return sum((from, time) => from * time) / sum((from) => from * from);
}

export function sectionForm(song) {
  const index = song.chosen.section;
  const section = () => song.sections[index];
  const change = (label, sections) => song.setSections(label, sections, song.chosen);
  const rename = (text) => {
    if (!text || /[,;]/.test(text)) throw new Refusal("A section needs a name, with no comma or semicolon in it.");
    return change("Rename a section", song.sections.with(index, { ...section(), name: text }));
  };
  const moveLine = (line, bar, offset = 0) => {
    const [least, most] = rangeOfLine(song.sections, line).map((each) => each - offset);
    if (!Number.isInteger(bar) || bar < least || bar > most) throw new Refusal(`Write a whole number from ${least} to ${most}.`);
    return change("Move a section", withLine(song.sections, line, bar + offset));
  };
  const names = chipsControl(NAMES);
  names.node.onchange = () => attempt(() => rename(names.read()));
  const name = field({ label: "Name", wide: true, save: rename });
  const from = field({ label: "From bar", type: "number", inputMode: "numeric", save: (bar) => moveLine(index, bar) });
  const help = index === song.sections.length - 1 ? "What rings on after the last section is called End" : "";
  const length = field({ label: "Bars", help, type: "number", inputMode: "numeric", save: (bars) => moveLine(index + 1, bars, section().bar) });
  from.inert = !index;
  return {
    title: "Section",
    remove: () => song.setSections("Remove a section", withoutSection(song.sections, index), null),
    nodes: [names.node, h(".fields.pair", {}, name, from, length)],
    show({ isFirst } = {}) {
      names.write(NAMES.includes(section().name) ? section().name : null);
      if (!song.isSaved && !isFirst) return;
      name.set(section().name);
      from.set(section().bar);
      length.set(section().end - section().bar);
    },
  };
}
