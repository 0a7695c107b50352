// One player's faders. The server lets this page move nothing but its own mix.
//
// The mix is in somebody's ears, so no tap makes a level leap: a fader moves only by its knob.

import { $, element, setText } from "./dom.js";
import { Fader } from "./fader.js";
import { connectPlayer } from "./player-page.js";

const LINGER_MS = 1000; // after a touch, in which the list stays as it is
const STEP_DB = 1;

const connection = connectPlayer({ onFrame, onNotice: (text) => (refusal = text) });
const rows = new Map(); // by the stem's name
const fingers = new Set();
let touchedAt = -Infinity;
let mix = null;
let refusal = "";

function onFrame(frame) {
  const { cue, file, standby } = frame.status;
  mix = frame.mix;
  setText("#name", mix?.name ?? "No such mix");
  setText("#song", cue?.name ?? file ?? standby?.name ?? "");
  showStems(mix ? stemsOf(mix, frame.status) : []);
  setText("#empty", mix ? "" : "The show has no mix of this name. Ask for a new link.");
  setText("#note", refusal || (mix?.unkept ? "Keep these levels, or they last only for this show." : ""));
  for (const button of [$("#keep"), $("#reset")]) button.setAttribute("aria-disabled", !mix?.unkept);
}

/** The click comes first, since every song has one: a stem of that name, or the built-in. */
function stemsOf({ stems, click }, status) {
  const byName = new Map([["click", { name: "click", level: click, peak: -Infinity, note: whyNoClick(status) }]]);
  for (const stem of stems) byName.set(stem.name, stem);
  return [...byName.values()];
}

function whyNoClick({ click: isOn, file, tempo }) {
  if (!isOn) return "switched off on the console";
  if (!file || tempo !== null) return "";
  return file.split(" + ")[0].endsWith("/") ? "this song has no tempo yet" : "120 bpm, since this song has no tempo yet";
}

function showStems(stems) {
  const isTouched = fingers.size > 0 || performance.now() - touchedAt < LINGER_MS;
  for (const stem of stems) {
    if (!rows.has(stem.name)) addRow(stem.name); // at the end, where it moves no other
    rows.get(stem.name).fader.show(stem.level, stem.peak + stem.level);
    setText(rows.get(stem.name).note, stem.note ?? "");
  }
  for (const [name, row] of rows) {
    row.stem = stems.find((each) => each.name === name);
    row.node.classList.toggle("gone", !row.stem);
    if (!row.stem && !isTouched && !$("#stems :focus-visible")) {
      row.node.remove();
      rows.delete(name);
    }
  }
}

function addRow(name) {
  const row = {};
  // The daemon takes a name of digits for a track's number.
  const address = () => row.stem && `/tsq/mix/${mix.name}/track/${/^\d+$/.test(name) ? row.stem.track : name}/gain`;
  const fader = new Fader(connection, name, address);
  const nudge = (sign, label, db) => {
    const button = element("button", "", sign);
    button.setAttribute("aria-label", `${label} ${name}`);
    button.onclick = () => fader.moveTo(Number(fader.input.value) + db);
    return button;
  };
  const note = element("span", "note");
  const node = element("li", "panel", element("bdi", "", name), note, nudge("−", "Less", -STEP_DB), fader.node, nudge("+", "More", STEP_DB));
  rows.set(name, Object.assign(row, { node, fader, note }));
  $("#stems").append(node);
}

$("#stems").addEventListener("pointerdown", ({ pointerId }) => fingers.add(pointerId));
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, ({ pointerId }) => {
    if (fingers.delete(pointerId)) touchedAt = performance.now();
  });
}
$("#keep").onclick = () => mix?.unkept && connection.adjust("Keep", `/tsq/mix/${mix.name}/keep`);
$("#reset").onclick = () => mix?.unkept && connection.adjust("Reset", `/tsq/mix/${mix.name}/reset`);
