// The form of one row: pickers for lights and MIDI, and under them its two cells as plain text.

import { capitalised } from "../../dom.js";
import { choiceControl, field, textControl } from "../fields.js";
import { Refusal, attempt, button, h } from "../ui.js";
import { chipsControl, coloursControl } from "./pickers.js";
import { EFFECTS, directionsOf, formOf, sendOf, takesColours } from "./sends.js";

const MOST_CHIPS = 8;
const LEVELS = [[null, "As it is"], ["off", "Off"], "25%", "50%", "75%", ["full", "Full"]];
const [BEATS, BARS] = [["1/4 beat", "1/2 beat", "1 beat", "2 beats"], ["1 bar", "2 bars", "4 bars"]];
const SECONDS = ["250ms", "500ms", "1s", "2s", "4s", "8s"];
const CHANNELS = [[null, "1"], ...Array.from({ length: 15 }, (_, at) => String(at + 2))];
const LIGHTS = [["colour", "Colour"], ["effect", "Effect"], ["look", "Look"]];
const MIDI = [["program", "Program"], ["cc", "Control"], ["note", "Note"], ["text", "Other"]];
const UNSAID = { channel: "1", direction: "forward", length: "1 beat" }; // the same as leaving it out
const FIELDS_OF = {
  colour: ["target", "colours", "level", "fade"],
  look: ["look", "fade"],
  effect: ["effect", "target", "colours", "every", "lasts", "direction"],
  program: ["program", "channel"],
  cc: ["controller", "value", "channel"],
  note: ["key", "velocity", "length", "channel"],
  text: [],
};

const titled = (word) => [word, capitalised(word)];

export function cueForm(song, onChanged) {
  const { rig } = song.view;
  const row = () => song.chosenRow;
  const now = () => formOf(row().send, rig.colours);
  if (song.isReadOnly(row())) return readOnlyForm(song);

  let isOther = false; // "Other" has been tapped, and its text is yet to be typed
  const saveSend = (send) => song.change(row(), { send }).then(onChanged);
  const save = (key) => (value) => saveSend(sendOf({ ...now(), [key]: value ?? undefined }));
  const fields = row().isLight ? lightFields(song, now, save) : midiFields(save);
  const offered = row().isLight ? LIGHTS.filter(([kind]) => kind !== "look" || rig.looks.length) : MIDI;
  const kinds = chipsControl(offered, ".kinds");
  kinds.node.onchange = () => {
    isOther = kinds.read() === "text";
    const kind = kinds.read();
    const level = kind === "colour" ? "full" : undefined;
    if (!isOther && kind !== now().kind) attempt(() => saveSend(sendOf({ ...usualValues(song), ...definedIn(now()), kind, level })));
    form.show();
    if (isOther) send.control.input.select();
  };
  kinds.node.hidden = row().isLight && !rig.fixtures.length;
  const example = row().isLight ? "dmx 1/5 255" : "/scene 2, or msc go 12";
  const send = field({ label: "Sends", wide: true, help: `Any cue-sheet message, such as ${example}.`, save: (text) => saveSend(text ?? "") });
  const at = field({ label: "At", save: (text) => song.change(row(), { at: text ?? "" }) });
  const each = field({ label: "Repeat", type: "switch", save: (isOn) => song.change(row(), placeOfEach(song, isOn)) });
  const form = {
    title: row().isDraft ? "New cue" : row().isLight ? "Light cue" : "Cue",
    actions: row().isDraft ? [button("Add", () => song.add(row()), { kind: "primary" })] : [],
    remove: row().isDraft ? null : () => song.remove(row()),
    nodes: [kinds.node, h(".fields", {}, Object.values(fields), each, send, at)],
    show({ isFirst } = {}) {
      const values = now();
      const kind = isOther ? "text" : values.kind;
      kinds.write(offered.some(([name]) => name === kind) ? kind : null);
      for (const [key, node] of Object.entries(fields)) node.hidden = !FIELDS_OF[kind].includes(key);
      if (fields.colours) fields.colours.inert = kind === "effect" && !takesColours(values.effect);
      if (fields.direction) fields.direction.inert = !directionsOf(values).length;
      const section = row().anchor?.name ?? song.sectionAt(row().time)?.name;
      each.hidden = !section || row().time === null;
      each.firstChild.textContent = `In every ${plainName(section ?? "")}`;
      if (!song.isSaved && !isFirst) return; // a refused change must stay in its field
      for (const [key, node] of Object.entries(fields)) node.set(values[key] === UNSAID[key] ? null : values[key]);
      if (fields.direction) fields.direction.control.node.lastChild.disabled = !directionsOf(values).includes("bounce");
      send.set(row().send);
      at.set(row().at);
      each.set(/^each/i.test(row().at) || null);
    },
  };
  return form;
}

function readOnlyForm(song) {
  const { at, send, sheet } = song.chosenRow;
  const why = `${song.view.sheets[sheet].file} is a workbook, which is read-only here. Edit it in a spreadsheet, or save it as CSV UTF-8.`;
  return { title: "Cue", nodes: [h("p.selectable", {}, `${at}: ${send}`), h("p.hint", {}, why)], show() {} };
}

const definedIn = (form) => Object.fromEntries(Object.entries(form).filter(([, value]) => value !== undefined));
const plainName = (name) => name.replace(/#\d+$|\?$/, "").replace(/(?<=\D)\s+\d+$/, "");

/** What a cue that becomes another kind starts with. */
function usualValues(song) {
  const { groups, fixtures, looks } = song.view.rig;
  const every = song.grid.hasTempo ? "1 beat" : "500ms";
  return { target: groups[0] ?? fixtures[0], look: looks[0], effect: "chase", every, lasts: restOfSection(song) ?? (song.grid.hasTempo ? "for 4 bars" : "for 8s") };
}

function restOfSection(song) {
  const { grid, chosenRow: { time } } = song;
  const section = song.sectionAt(time);
  if (!section) return null;
  const bar = grid.barAt(time);
  const isOnBar = Math.abs(grid.timeOfBar(bar) - time) < 0.001;
  const count = isOnBar ? section.end - bar : Math.max(Math.round(grid.beatAt(grid.timeOfBar(section.end)) - grid.beatAt(time)), 1);
  return `for ${count} ${isOnBar ? "bar" : "beat"}${count === 1 ? "" : "s"}`;
}

function placeOfEach(song, isOn) {
  const { grid, chosenRow: row } = song;
  if (!isOn) return { at: grid.atText(row.time) };
  const section = song.sectionAt(row.time);
  const from = row.anchor ?? { name: section.name, time: grid.timeOfBar(section.bar) };
  const anchor = { ...from, name: plainName(from.name) };
  return { at: grid.movedAt({ at: "each", anchor }, row.time), anchor };
}

function lightFields(song, now, save) {
  const { groups, fixtures, looks, colours } = song.view.rig;
  const inBeats = song.grid.hasTempo;
  const oneOf = (names) => (names.length > MOST_CHIPS ? choiceControl(names) : chipsControl(names));
  const spans = (inBeats ? [...BARS, "8 bars", "16 bars"] : [...SECONDS.slice(2), "30s"]).map((each) => `for ${each}`);
  const untils = [...new Set(song.view.markers.filter(([, time]) => time > song.chosenRow.time).map(([name]) => name))];
  const lasts = [...spans, ...untils.slice(0, 20).map((name) => [`until marker:${name}`, `until ${name}`]), [null, "until another cue"]];
  return fieldsOf(save, {
    effect: ["Effect", chipsControl(EFFECTS.map(titled), ".thirds")],
    look: ["Look", oneOf(looks)],
    target: ["Lamps", oneOf([...groups, ...fixtures])],
    colours: ["Colour", coloursControl(colours, () => now().kind === "effect")],
    level: ["Level", chipsControl(LEVELS)],
    fade: ["Fade", choiceControl([[null, "None"], ...(inBeats ? [...BEATS.slice(2), ...BARS] : []), ...SECONDS.slice(1)])],
    every: ["Step", choiceControl(inBeats ? [...BEATS, ...BARS] : ["100ms", ...SECONDS])],
    lasts: ["Lasts", choiceControl(lasts)],
    direction: ["Direction", choiceControl([[null, "Forward"], ...["backward", "bounce"].map(titled)])],
  });
}

function midiFields(save) {
  const checked = (key) => (text) => {
    const isName = key === "key" && /^[a-g][#b]?-?\d$/i.test(text);
    const isEmpty = text === null && key === "velocity";
    if (isName || isEmpty || (/^\d+$/.test(text) && text < 128)) return save(key)(text);
    throw new Refusal(`Write a whole number from 0 to 127${key === "key" ? ", or a name such as C4" : ""}.`);
  };
  const number = (placeholder) => textControl({ inputMode: "numeric", placeholder });
  return {
    ...fieldsOf(checked, {
      program: ["Program, from 0", number()],
      controller: ["Controller", number()],
      value: ["Value", number()],
      key: ["Note", textControl({ placeholder: "C4" })],
      velocity: ["Velocity", number("100")],
    }),
    ...fieldsOf(save, {
      length: ["Length", choiceControl([[null, "1 beat"], ...BEATS.filter((each) => each !== "1 beat"), ...BARS, ...SECONDS])],
      channel: ["Channel", choiceControl(CHANNELS)],
    }),
  };
}

function fieldsOf(save, described) {
  return Object.fromEntries(Object.entries(described).map(([key, [label, control]]) => [key, field({ label, control, save: save(key) })]));
}
