// The ports, the card and the nodes that the show plays to.

import { call } from "../api.js";
import { fieldsFor, withoutNulls } from "../form.js";
import { liveFrame } from "../live.js";
import { isTable, listOf, set, show, tablesIn } from "../show.js";
import { attempt, button, notify, openPanel } from "../ui.js";
import { entriesOf, freeName, nameField, openEntry } from "./entries.js";

// An output is of the first kind whose key it has. `usual` is what a new one starts with.
export const KINDS = {
  audio: { title: "Sound card", name: "card", usual: { limiter: true }, common: ["limiter"], test: "a quiet tone" },
  sacn: { title: "sACN node", name: "lights", common: ["universes"], test: "a flash" },
  artnet: { title: "Art-Net node", name: "lights", common: ["universes"], test: "a flash" },
  usb_dmx: { title: "USB DMX interface", name: "lights", common: [], test: "a flash" },
  midi: { title: "MIDI port", name: "synth", usual: { chase_notes: true }, common: ["send_clock"], test: "a note" },
  osc: { title: "OSC receiver", name: "desk", common: ["protocol"] },
};

export const NO_NODE = "none";

const kindOf = (output) => Object.keys(KINDS).find((kind) => isTable(output) && kind in output);

export const outputs = () => entriesOf("outputs").map(([name, output]) => ({ name, kind: kindOf(output), device: String(output[kindOf(output)] ?? "") }));

/** How many outputs the card has, once it is open. The status describes it as "system on JACK, 2 ch, 48000 Hz". */
export function cardChannels() {
  const card = liveFrame()?.status.outputs.find(({ kind }) => kind === "audio");
  return Number(/, (\d+) ch, /.exec(card?.device)?.[1] ?? Infinity);
}

export function testButton({ name, kind, device }) {
  const test = async () => {
    await call("POST", "devices/test", { body: { output: name } });
    notify(`Sent ${KINDS[kind].test} to ${name}.`, "good");
  };
  return KINDS[kind]?.test && device !== NO_NODE && button("Test", test, { name: `Test ${name}` });
}

/** What the daemon says is wrong with each output, by its name. */
export const problemsIn = (frame) => new Map((frame?.status.outputs ?? []).map(({ name, problem }) => [name, problem ?? ""]));

export const OUTPUTS = {
  title: "Outputs",
  noun: "output",
  empty: "The sound card, MIDI ports and lighting nodes that the show plays to.",
  rows: () => outputs().map((each) => ({ ...each, detail: `${KINDS[each.kind]?.title ?? "Unknown"} · ${each.device}` })),
  action: testButton,
  problems: () => problemsIn(liveFrame()),
  open: ({ name, kind }) => openOutput(kind ?? "midi", name),
  add: () => openPanel("A new output", ...Object.entries(KINDS).map(([kind, { title }]) => button(title, () => openOutput(kind)))),
};

function openOutput(kind, name) {
  const common = ["$name", kind, ...KINDS[kind].common, "latency_ms"];
  const fields = { $name: nameField(), ...fieldsFor(show.keys.outputs[kind], common, { [kind]: { suggestions: [], wide: true } }) };
  const initial = { $name: freeName("outputs", KINDS[kind].name), ...KINDS[kind].usual };
  const pack = (values) => withoutNulls({ ...values, [kind]: values[kind] ?? "" });
  openEntry({ table: "outputs", noun: "output", name, fields, common, initial, pack, follow: (to) => followInRoutes(name, to) });
  if (!["audio", "midi", "usb_dmx"].includes(kind)) return;
  attempt(async () => fields[kind].control.suggest((await show.get("devices"))[kind].map((device) => device.name)));
}

/** A route that would be left with no output is the user's to mend, and the check says so. */
function followInRoutes(name, to) {
  if (!to) return [];
  const renamed = (value) => (Array.isArray(value) ? value.map(renamed) : value === name ? to : value);
  const routes = tablesIn(show.settings.routes).flatMap((route, n) => (listOf(route.to).includes(name) ? [set(["routes", n, "to"], renamed(route.to))] : []));
  return show.settings.click?.output === name ? [...routes, set(["click", "output"], to)] : routes;
}
