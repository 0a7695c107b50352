// Makes the field for a row of the server's table of keys (settings/keys.py).

import { capitalised } from "../dom.js";
import { choiceControl, field, numberIn, switchControl, textControl } from "./fields.js";
import { listOf } from "./show.js";

const LABELS = {
  bpm: "Tempo (bpm)", do: "Commands", midi: "MIDI port", audio: "Sound card", osc: "Address",
  sacn: "Node", artnet: "Node", usb_dmx: "Interface", fps: "Frames a second", send_mtc: "Send MTC", send_ltc: "Send LTC",
  ltc_channel: "LTC channel", sysex_gap_ms: "SysEx gap", idle: "Idle cue", then: "At its end",
};
const UNITS = { seconds: "s", milliseconds: "ms", decibels: "dB" };

const unquoted = (text) => (text ?? "").replaceAll('"', ""); // a form takes text without TOML's quotes

function labelOf({ name, kind }) {
  const words = LABELS[name] ?? capitalised(name.replace(/_ms$/, "").replaceAll("_", " "));
  return UNITS[kind.unit] ? `${words} (${UNITS[kind.unit]})` : words;
}

/** `options` may give another label, help or control, or `suggestions` for a text. */
export function keyField(key, options = {}) {
  const hasDefault = ["string", "number"].includes(typeof key.default);
  const unset = /^(none|likewise)/.test(key.unset) ? "" : unquoted(key.unset);
  const placeholder = options.placeholder ?? (hasDefault ? String(key.default) : unset);
  const control = options.control ?? controlFor(key, { placeholder, suggestions: options.suggestions });
  return field({ label: labelOf(key), help: unquoted(key.means).replace(/^false /, "Off "), ...options, control });
}

function controlFor({ kind, default: usual, unset }, options) {
  switch (kind.type) {
    case "switch":
      return typeof usual === "boolean" ? switchControl(usual) : choiceControl([[null, capitalised(unset)], [true, "Yes"], [false, "No"]]);
    case "choice":
      return choiceControl([[null, capitalised(usual)], ...kind.choices.filter((each) => each !== usual).map((each) => [each, capitalised(each)])]);
    case "list":
      return listControl(kind.item, options);
    case "whole":
    case "number":
      // A phone's pad of digits has no minus.
      return textControl({ ...options, parse: numberIn, inputMode: kind.least < 0 ? null : "decimal" });
    default:
      return syntaxControl(kind, options);
  }
}

/** What may hold commas itself has a line for each entry. */
export function listControl(item, options) {
  const lines = item.takes === "text";
  const split = (text) => text.split(lines ? "\n" : ",").map((each) => each.trim()).filter(Boolean);
  const parse = (text) => oneOrAll(split(text).map((each) => valueIn(each, item)));
  return textControl({ ...options, lines, parse, print: (value) => listOf(value).join(lines ? "\n" : ", ") });
}

export const oneOrAll = (values) => (values.length > 1 ? values : (values[0] ?? null));

function syntaxControl(kind, options) {
  const takes = kind.takes ?? "";
  if (takes.includes("characters")) return textControl({ ...options, lines: true });
  if (takes.endsWith("pattern, or a list")) return listControl({ takes: "text" }, options);
  if (!takes.includes("two positions")) return textControl({ ...options, parse: (text) => valueIn(text, kind) });
  const words = new Map([["true", true], ["false", null]]);
  const parse = (text) => (words.has(text) ? words.get(text) : oneOrAll(text.split(",").map((each) => each.trim())));
  return textControl({ placeholder: "such as bar:9, bar:13", parse, print: (value) => listOf(value).join(", ") });
}

/** Digits are written without quotes where the key takes a number, and where that loses nothing. */
function valueIn(text, { type, takes }) {
  if (type === "whole" || type === "number") return numberIn(text);
  return /number|^-?\d+ to |frame rate|position/.test(takes) && String(Number(text)) === text ? Number(text) : text;
}
