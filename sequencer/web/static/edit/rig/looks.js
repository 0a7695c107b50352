// Looks: states of the lights that every song can call by name.

import { field } from "../fields.js";
import { listControl } from "../key-fields.js";
import { listOf } from "../show.js";
import { EFFECTS, sendOf } from "../song/sends.js";
import { button, h } from "../ui.js";
import { entriesOf, freeName, nameField, openEntry, tableOf } from "./entries.js";

const COLOURS = ["white", "warm", "red", "orange", "amber", "yellow", "green", "cyan", "blue", "purple", "magenta", "pink"];
const LEVELS = ["full", "80%", "60%", "40%", "20%", "off"];
const STEPS = ["1 beat", "2 beats", "1 bar", "2 bars", "4 bars"];

export const LOOKS = {
  title: "Looks",
  noun: "look",
  empty: "Colours and effects under one name, for every song to use.",
  rows: () => entriesOf("looks").map(([name, sends]) => ({ name, detail: listOf(sends).join(" · ") })),
  open: ({ name }) => openLook(name),
  add: () => openLook(),
};

function openLook(name) {
  const control = listControl({ takes: "text" }, { placeholder: "such as dmx pars blue 40%" });
  const panel = openEntry({
    table: "looks",
    noun: "look",
    name,
    fields: { $name: nameField(), looks: field({ label: "What it sends", control, help: "One on each line, as in a cue sheet" }) },
    initial: { $name: freeName("looks", "verse", "chorus", "look") },
    unpack: (sends) => ({ looks: sends }),
    pack: (values) => listOf(values.looks),
  });
  const lamps = [...Object.keys(tableOf("groups")), ...Object.keys(tableOf("fixtures"))];
  const addLine = (line) => control.write([...listOf(control.read()), line]);
  panel.body.append(lamps.length ? linePicker(lamps, addLine) : h("p.hint", {}, "Add fixtures first, and you can pick them here."));
}

function linePicker(lamps, addLine) {
  const choice = (label, choices) => field({ label, type: "choice", choices });
  const pickers = {
    lamp: choice("Lamps", lamps),
    effect: choice("Effect", [[null, "None"], ...EFFECTS]),
    colour: choice("Colour", [...COLOURS, ["", "As it is"]]),
    level: choice("Level", LEVELS),
    step: choice("Every", STEPS),
  };
  const showStep = () => (pickers.step.control.node.disabled = !pickers.effect.read());
  const add = () => {
    const { lamp, effect, colour, level, step } = Object.fromEntries(Object.entries(pickers).map(([name, node]) => [name, node.read()]));
    addLine(sendOf({ kind: effect ? "effect" : "colour", effect, target: lamp, colours: colour ? [colour] : [], level, every: step }));
  };
  pickers.effect.onchange = showStep;
  showStep();
  return h(".stack.aside", {}, h(".fields", {}, Object.values(pickers)), button("Add this line", add, { icon: "add" }));
}
