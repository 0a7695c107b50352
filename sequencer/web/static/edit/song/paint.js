// Paints the timeline. Its cost depends on the screen, and hardly on the number of rows.

import { clockText } from "../../dom.js";
import { cellsOf, drawLane, penFor } from "../../drawing.js";
import { lastUpTo } from "./grid.js";
import { shortText } from "./sends.js";
import { isSameRow } from "./model.js";

const FONT = "system-ui, sans-serif";
const [RULER, SECTIONS, TIER] = [24, 36, 28];
const LEAST_ROOMY_PX = 260;
const [LEAST_LABEL_PX, LEAST_LINE_PX] = [44, 9];
const [LEAST_CUE_PX, MOST_LABEL_PX] = [10, 170];
const SECTION_HUES = [210, 160, 30, 280, 340, 100, 185, 55];
const CLOCK_STEPS = [0.1, 0.5, 1, 5, 10, 30, 60, 300, 900, 3600];

/** Each lane's top and height. */
export function lanesOf(height) {
  const [lights, others] = [(height < LEAST_ROOMY_PX ? 2 : 3) * TIER + 8, TIER + 12];
  return {
    ruler: [0, RULER],
    sections: [RULER, SECTIONS],
    sound: [RULER + SECTIONS, height - RULER - SECTIONS - lights - others],
    lights: [height - lights - others, lights],
    others: [height - others, others],
  };
}

/** Returns the box of each cue that it drew, for finding what is under a finger. */
export function paintTimeline(canvas, { song, span, waveform, drag }) {
  const tools = { ...penFor(canvas), song, span, drag };
  tools.lanes = lanesOf(tools.height);
  tools.x = (time) => ((time - span.start) / span.length) * tools.width;
  tools.pen.textBaseline = "middle";
  paintLanes(tools);
  paintSound(tools, waveform);
  paintRuler(tools);
  paintSections(tools);
  if (song.chosen === "tempo" && song.grid.hasTempo) paintFirstBeat(tools);
  return [...paintCues(tools, "lights"), ...paintCues(tools, "others")];
}

/** The whole song, small. */
export function paintOverview(canvas, { song, waveform }) {
  const { pen, width, height, colour } = penFor(canvas);
  const perPx = song.length / width;
  for (const { name, bar, end } of song.grid.hasTempo ? song.sections : []) {
    const [left, right] = [bar, end].map((each) => song.grid.timeOfBar(each) / perPx);
    pen.fillStyle = sectionColour(song, name, 22);
    pen.fillRect(left, 0, right - left - 1, height);
  }
  pen.fillStyle = colour("faint");
  for (let x = 0; x < width; x += 2) {
    const tall = waveform.peak(x * perPx, (x + 2) * perPx) * (height - 8);
    pen.fillRect(x, (height - tall) / 2, 1, tall);
  }
  for (const isLight of [true, false]) {
    pen.fillStyle = colour(isLight ? "amber" : "cues");
    const places = song.placed.filter((row) => row.isLight === isLight).map((row) => Math.round(row.time / perPx));
    for (const x of new Set(places)) pen.fillRect(x, height - (isLight ? 9 : 5), 2, 3);
  }
}

function paintLanes({ pen, width, height, colour, lanes, song, x }) {
  pen.fillStyle = colour("line");
  for (const name of ["sections", "sound", "lights", "others"]) pen.fillRect(0, lanes[name][0], width, 1);
  pen.fillStyle = "#0007";
  pen.fillRect(Math.max(x(song.view.duration), 0), RULER, width, height);
}

function hint({ pen, colour, lanes }, lane, text) {
  pen.font = `13px ${FONT}`;
  pen.fillStyle = colour("dim");
  pen.fillText(text, 18, lanes[lane][0] + lanes[lane][1] / 2);
}

function paintSound(tools, waveform) {
  const { pen, width, colour, lanes, song, span, x } = tools;
  const [top, height] = lanes.sound;
  if (song.view.notes.length) {
    const box = { left: x(0), width: x(song.view.duration) - x(0), top, height };
    pen.globalAlpha = 0.55;
    for (const lane of song.view.notes) drawLane(pen, cellsOf(lane).map((cell) => cell & 0x3fff), box, colour);
  }
  pen.globalAlpha = waveform.isLoading ? 0.25 : 0.75;
  pen.fillStyle = colour("audio");
  pen.beginPath();
  for (let at = 0, perPx = span.length / width; at < width; at++) {
    const peak = waveform.peak(span.start + at * perPx, span.start + (at + 1) * perPx);
    const tall = peak && Math.max(peak * (height - 12), 1);
    pen.rect(at, top + (height - tall) / 2, 1, tall);
  }
  pen.fill();
  pen.globalAlpha = 1;
  if (waveform.isLoading) hint(tools, "sound", "Reading the sound…");
}

function paintRuler({ pen, width, height, colour, song: { grid }, span, x, drag }) {
  const shift = drag?.firstBeat === undefined ? 0 : drag.firstBeat - grid.beats[0];
  const line = (time, strength, label) => {
    const left = Math.round(x(time + shift));
    pen.fillStyle = `rgb(255 255 255 / ${strength})`;
    pen.fillRect(left, label ? 6 : RULER + SECTIONS, 1, height);
    pen.fillStyle = colour("dim");
    if (label) pen.fillText(label, left + 5, RULER / 2 + 1);
  };
  pen.font = `12px ${FONT}`;
  const [from, to] = [span.start - shift, span.start + span.length - shift];
  if (!grid.hasTempo) {
    const step = CLOCK_STEPS.find((each) => (each / span.length) * width > 60) ?? span.length;
    for (let n = Math.floor(from / step); n * step < to; n++) line(n * step, 0.1, clockText(n * step + 0.001, step < 1));
    return;
  }
  const [first, last] = [Math.max(grid.barAt(from), 1), grid.barAt(to)];
  const barPx = (x(grid.timeOfBar(last + 1)) - x(grid.timeOfBar(first))) / (last + 1 - first);
  const every = (leastPx) => 2 ** Math.max(Math.ceil(Math.log2(leastPx / barPx)), 0);
  const [labelled, lined] = [every(LEAST_LABEL_PX), every(LEAST_LINE_PX)];
  for (let bar = first; bar <= last; bar++) {
    if ((bar - 1) % labelled === 0) line(grid.timeOfBar(bar), 0.16, String(bar));
    else if ((bar - 1) % lined === 0) line(grid.timeOfBar(bar), 0.08);
  }
  const [firstBeat, lastBeat] = [Math.max(Math.ceil(grid.beatAt(from)), 0), grid.beatAt(to)];
  if ((lastBeat - grid.beatAt(from)) * LEAST_LINE_PX > width) return;
  for (let beat = firstBeat; beat < lastBeat; beat++) line(grid.timeOfBeat(beat), 0.05);
}

/** Sections of one name are of one colour. */
function sectionColour(song, name, lightness) {
  const plain = (text) => text.toLowerCase().replace(/\s*\d+$/, "");
  const names = [...new Set(song.sections.map((each) => plain(each.name)))];
  return `hsl(${SECTION_HUES[names.indexOf(plain(name)) % SECTION_HUES.length]} 32% ${lightness}%)`;
}

function paintSections(tools) {
  const { pen, colour, lanes, song, x, drag, width } = tools;
  const top = lanes.sections[0] + 4;
  const sections = song.grid.hasTempo ? (drag?.sections ?? song.sections) : [];
  pen.font = `600 13px ${FONT}`;
  sections.forEach(({ name, bar, end }, index) => {
    const [left, right] = [bar, end].map((each) => x(song.grid.timeOfBar(each)));
    if (right < 0 || left > width) return;
    const isChosen = song.chosen?.section === index;
    const box = { left: left + 1, top, width: right - left - 2, height: SECTIONS - 7 };
    chip(tools, box, sectionColour(song, name, isChosen ? 34 : 24), isChosen);
    pen.fillStyle = sectionColour(song, name, 62);
    if (index) pen.fillRect(left + 4, top + 8, 2, box.height - 16); // a grip
    label(tools, name, box, 11);
  });
  // Those of the song's own files cannot be changed here.
  const starts = sections.map(({ bar }) => song.grid.timeOfBar(bar));
  const isSection = ([name, time]) => (name === "End" && sections.length) || starts.some((each) => Math.abs(each - time) < 0.001);
  const markers = song.isSaved && !drag?.sections ? song.view.markers.filter((each) => !isSection(each)) : [];
  pen.font = `13px ${FONT}`;
  markers.forEach(([name, time], at) => {
    const box = { left: x(time), top, width: x(markers[at + 1]?.[1] ?? song.length) - x(time), height: SECTIONS - 7 };
    pen.fillStyle = colour("dim");
    pen.fillRect(box.left, top, 1, box.height);
    if (!sections.length) label(tools, name, box, 6);
  });
  if (!sections.length && !song.view.markers.length) hint(tools, "sections", "Sections");
}

function paintFirstBeat({ pen, colour, lanes, song, x, drag }) {
  const [left, [top, height]] = [x(drag?.firstBeat ?? song.grid.beats[0]), lanes.sound];
  pen.fillStyle = colour("amber");
  pen.fillRect(left - 1, top, 2, height);
  pen.beginPath();
  pen.roundRect(left, top + 1, 72, 22, [0, 6, 6, 0]);
  pen.fill();
  pen.font = `600 12px ${FONT}`;
  pen.fillStyle = colour("ground");
  pen.fillText("First beat", left + 7, top + 13, 60);
}

function paintCues(tools, lane) {
  const { pen, colour, song, span, drag } = tools;
  const chosen = song.chosenRow;
  const isHere = (row) => row.isLight === (lane === "lights");
  const upTo = lastUpTo(song.placed, span.start + span.length, (row) => row.time) + 1;
  const earliest = span.start - (span.length * MOST_LABEL_PX) / tools.width;
  const rows = song.placed.slice(0, upTo).filter((row) => isHere(row) && (row.end ?? row.time) > earliest);
  if (!song.placed.some(isHere) && !(chosen?.isDraft && isHere(chosen))) hint(tools, lane, lane === "lights" ? "Lights" : "MIDI and other cues");
  if (chosen?.isDraft && isHere(chosen)) rows.push(chosen);
  pen.font = `12px ${FONT}`;
  const boxes = cueBoxes(tools, lane, rows);
  const usualTint = colour(lane === "lights" ? "amber" : "cues");
  const held = boxes.find((box) => box.row === chosen);
  if (held) held.width = Math.max(held.width, LEAST_CUE_PX);
  if (held && drag?.row === chosen) held.left = tools.x(drag.time);
  for (const box of [...boxes.filter((each) => each !== held), ...(held ? [held] : [])]) {
    const { row } = box;
    const isCrowded = box.width < 5 && box !== held;
    pen.globalAlpha = row.isUnsaved || row.isDraft || isCrowded ? 0.55 : 1;
    if (box.width > LEAST_CUE_PX || box === held) chip(tools, box, box === held ? "#39424f" : "#272d37", chosen && isSameRow(row, chosen));
    pen.fillStyle = row.colour ?? usualTint;
    pen.fillRect(box.left, box.top, isCrowded ? 1 : 3, box.height);
    if (row.end !== null) pen.fillRect(box.left, box.top + box.height - 2, tools.x(row.end) - tools.x(row.time), 2);
    if (box.width > 24) label(tools, shortText(row.send), box, 8);
  }
  pen.globalAlpha = 1;
  return boxes;
}

/** Each takes the first tier that is free. If none is, it cuts the oldest cue there short. */
function cueBoxes({ pen, lanes, x, song, width: screen }, lane, rows) {
  const tiers = Math.floor(lanes[lane][1] / TIER);
  const [lastOf, boxes] = [Array(tiers).fill(null), []];
  const isCrowded = rows.length > screen / 4;
  for (const row of rows) {
    const left = x(row.time);
    let tier = lastOf.findIndex((box) => !box || box.left + box.width < left + 0.5);
    if (tier < 0) {
      tier = lastOf.indexOf(lastOf.reduce((oldest, box) => (box.left < oldest.left ? box : oldest)));
      if (left - lastOf[tier].left < 2 && row !== song.chosen) continue;
      lastOf[tier].width = Math.max(left - lastOf[tier].left - 1, 1);
    }
    const text = isCrowded ? LEAST_CUE_PX : Math.min(pen.measureText(shortText(row.send)).width + 15, MOST_LABEL_PX);
    const width = Math.max(text, row.end === null ? 0 : x(row.end) - left - 1);
    const top = lanes[lane][0] + (lanes[lane][1] - tiers * TIER) / 2 + tier * TIER + 2;
    boxes.push((lastOf[tier] = { row, left, top, width, height: TIER - 3 }));
  }
  return boxes;
}

function chip({ pen, colour }, { left, top, width, height }, fill, isChosen) {
  pen.beginPath();
  pen.roundRect(left, top, Math.max(width, 2), height, 4);
  pen.fillStyle = fill;
  pen.fill();
  [pen.strokeStyle, pen.lineWidth] = [colour("text"), 1.5];
  if (isChosen) pen.stroke();
}

/** It stays in view while any of its box is. */
function label({ pen, colour }, text, { left, top, width, height }, indent) {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, Math.max(width - 3, 0), height);
  pen.clip();
  pen.fillStyle = colour("text");
  pen.fillText(text, Math.max(left, 0) + indent, top + height / 2 + 0.5);
  pen.restore();
}
