// Mixes of the stems, for the audience and for the players' ears.

import { counted } from "../../dom.js";
import { numberIn, textControl } from "../fields.js";
import { fieldsFor } from "../form.js";
import { isTable, listOf, set, show } from "../show.js";
import { button, h } from "../ui.js";
import { entriesOf, freeName, nameField, openEntry, settingsKey, tableOf } from "./entries.js";
import { cardChannels } from "./outputs.js";

const FOR_EARS = { click: 0, guide: 0, "*": -6 };
const OFF_DB = -96;
const [SLIDER_OFF, SLIDER_TOP] = [-41, 12];

const stemText = (stem) => (stem === "*" ? "All others" : stem);

export const MIXES = {
  title: "Mixes",
  noun: "mix",
  empty: "The stems go to outputs 1 and 2. Add a mix for the players' ears, with the click in it.",
  rows: () => entriesOf("mixes").map(([name, mix]) => {
    const levels = Object.entries(mix.levels ?? {}).map(([stem, level]) => `${stemText(stem).toLowerCase()} ${level}`);
    return { name, detail: [`On ${listOf(mix.channels).join(" and ")}`, levels.join(", ")].filter(Boolean).join(" · ") };
  }),
  action: ({ name }) => h("a.button", { href: `/mix/${encodeURIComponent(name)}`, target: "_blank", "aria-label": `Faders of ${name}` }, "Faders"),
  problems() {
    const most = cardChannels();
    const unheard = entriesOf("mixes").filter(([, mix]) => listOf(mix.channels).some((channel) => channel > most));
    return new Map(unheard.map(([name]) => [name, `The card has only ${counted(most, "output")}.`]));
  },
  open: ({ name }) => openMix(name),
  add: () => openMix(),
  extra: () => h("a.button", { href: "/links", "aria-label": "Links for the players" }, "Links"),
};

export function openMix(name) {
  const options = {
    channels: { label: "Outputs of the card", help: "One or two, such as 3, 4. They then carry only this mix", placeholder: "3, 4" },
    levels: { label: "Levels (dB)", control: levelsControl(), help: "By the name of a stem, in every song. A song with no click stem gets the built-in click, once it has a tempo" },
  };
  const fields = { $name: nameField(), ...fieldsFor(settingsKey("mixes").kind.item.keys, ["channels"], options) };
  const last = Math.max(2, ...entriesOf("mixes").flatMap(([, mix]) => listOf(mix.channels).filter(Number.isInteger)));
  const initial = { $name: freeName("mixes", "ears"), channels: [last + 1, last + 2], levels: FOR_EARS };
  const panel = openEntry({ table: "mixes", noun: "mix", name, fields, initial, also: (mix) => switchClick(name, mix) });
  if (entriesOf("mixes").length) return;
  const split = async () => {
    const mixes = { main: { channels: 1, levels: { click: "off" } }, ears: { channels: 2, levels: fields.levels.read() ?? {} } };
    const added = Object.entries(mixes).map(([each, mix]) => set(["mixes", each], mix));
    await show.editSettings("Add two mixes", () => [...added, ...switchClick("ears", mixes.ears)]);
    panel.close();
  };
  const isStereo = cardChannels() === 2;
  const advice = `${isStereo ? "This card has only two outputs, so" : "If the card has only two outputs,"} give the audience the left, and the band the right.`;
  const offer = h(".stack.aside", {}, h("p.hint", {}, advice), button("Split left and right", split, { kind: isStereo ? "primary" : null }));
  if (isStereo) panel.body.prepend(offer);
  else panel.body.append(offer);
}

/**
 * The first mix that has the click in it switches the built-in click on. The last switches it off,
 * or it would move to the synth. A click that the settings send elsewhere is left alone.
 */
function switchClick(name, changed) {
  const hasClick = (mix) => typeof mix?.levels?.click === "number" && mix.levels.click > OFF_DB;
  const isInOthers = entriesOf("mixes").some(([each, mix]) => each !== name && hasClick(mix));
  const isElsewhere = show.settings.click?.output || entriesOf("outputs").some(([, output]) => output.click_channels);
  if (isInOthers || isElsewhere || hasClick(changed) === hasClick(name && tableOf("mixes")[name])) return [];
  return [set(["click", "on"], hasClick(changed) || null)];
}

/** A fader and a box for each stem. */
function levelsControl() {
  const list = h("ul.levels");
  const stem = h("input", { placeholder: "such as bass", "aria-label": "A stem to add", autocapitalize: "none" });
  const adder = button("Add stem", () => {
    const name = stem.value.trim();
    if (name && ![...list.children].some((row) => row.stem === name)) list.append(rowOf([name, 0]));
    stem.value = "";
    stem.focus();
  });
  stem.onkeydown = (event) => {
    if (event.key !== "Enter" || !stem.value) return;
    event.stopPropagation(); // which would save the form
    adder.click();
  };

  function rowOf([name, level]) {
    const slider = h("input", { type: "range", min: SLIDER_OFF, max: SLIDER_TOP, "aria-label": `Fader of ${stemText(name)}` });
    const box = textControl({ parse: numberIn });
    const follow = () => (slider.value = typeof box.read() === "number" ? box.read() : SLIDER_OFF);
    box.node.setAttribute("aria-label", `Level of ${stemText(name)}`);
    box.node.oninput = follow;
    slider.oninput = () => box.write(slider.valueAsNumber === SLIDER_OFF ? "off" : slider.value);
    box.write(level);
    follow();
    const takeOut = () => {
      row.remove();
      stem.focus();
    };
    const row = h("li", {}, h("bdi", {}, stemText(name)), slider, box.node, button("", takeOut, { kind: "quiet", icon: "close", name: `Take out ${stemText(name)}` }));
    return Object.assign(row, { stem: name, read: box.read });
  }

  return {
    node: h(".stack", {}, list, h(".beside", {}, stem, adder)),
    read() {
      const levels = [...list.children].map((row) => [row.stem, row.read()]).filter(([, level]) => level !== null);
      return levels.length ? Object.fromEntries(levels) : null;
    },
    write(levels) {
      const given = isTable(levels) ? levels : {};
      list.replaceChildren(...Object.entries({ ...given, "*": given["*"] ?? 0 }).map(rowOf));
    },
  };
}
