// Lamps, each by a profile or by a list of its channels.

import { call } from "../api.js";
import { choiceControl, field, textControl } from "../fields.js";
import { fieldsFor, withoutNulls } from "../form.js";
import { isTable, listOf, set, show } from "../show.js";
import { Refusal, attempt, button, h, notify } from "../ui.js";
import { checkName, entriesOf, freeName, nameField, openEntry, settingsKey, tableOf } from "./entries.js";
import { followInGroups } from "./groups.js";

const SLOTS = 512;
const MOST_AT_ONCE = 64;
const SEARCH_AFTER_MS = 200;
const USUAL_CHANNELS = {
  Dimmer: ["dimmer"],
  RGB: ["red", "green", "blue"],
  RGBW: ["red", "green", "blue", "white"],
  "Dim+RGB": ["dimmer", "red", "green", "blue"],
};

const unpack = (fixture) => (isTable(fixture) ? fixture : { at: fixture });
const modesOf = async (profile) => (await show.get("view/modes", { profile })).modes;

export function identifyButton({ name }) {
  const identify = async () => {
    await call("POST", "devices/identify", { body: { fixture: name } });
    notify(`Flashing ${name}.`, "good");
  };
  return button("Identify", identify, { name: `Identify ${name}` });
}

export const FIXTURES = {
  title: "Fixtures",
  noun: "fixture",
  empty: "Give each lamp a name, and songs can ask it for colours and effects.",
  rows: () => entriesOf("fixtures").map(([name, fixture]) => {
    const { at, profile, mode, channels = "dimmer" } = unpack(fixture);
    return { name, detail: [at, profile ?? listOf(channels).join(", "), mode].filter(Boolean).join(" · ") };
  }),
  action: identifyButton,
  open: ({ name }) => openFixture(name),
  add: () => openFixture(),
};

export function openFixture(name) {
  const isNew = name === undefined;
  const [search, mode] = [profileControl(), choiceControl([])];
  const fields = {
    $name: nameField("One word, as cues will call it"),
    ...(isNew && { count: field({ label: "How many", type: "number", inputMode: "numeric", help: "Several are numbered and grouped" }) }),
    ...fieldsFor(settingsKey("fixtures").kind.item.keys, ["at", "profile", "mode", "channels"], {
      at: { label: "Address", help: "Universe/channel, as the lamp is set", placeholder: "1/1" },
      profile: { control: search, wide: true, help: "Or leave it empty, and list the channels" },
      mode: { control: mode, wide: true },
      channels: { control: channelsControl(), wide: true, help: "In the order of the lamp's manual. Put - for one that is not used" },
    }),
  };
  // A fixture has channels, or a profile and a mode, and never both.
  const [readChannels, readMode] = [fields.channels.control.read, mode.read];
  fields.channels.control.read = () => (fields.profile.read() ? null : readChannels());
  mode.read = () => (fields.profile.read() ? readMode() : null);
  search.onProfile = (profile, isChosen) => attempt(() => offerModes(profile, isChosen));
  fields.mode.hidden = true;

  async function offerModes(profile, isChosen) {
    [fields.mode.hidden, fields.channels.hidden] = [!profile, Boolean(profile)];
    if (isChosen) mode.offer([], null);
    const modes = profile ? await modesOf(profile) : [];
    if (profile !== fields.profile.read()) return;
    const choices = modes.map((each) => [each.name, `${each.name} (${each.error ?? `${each.channels.length} channels`})`]);
    const only = isChosen && modes.length === 1 ? modes[0].name : null;
    mode.offer([[null, modes.length > 1 ? "Choose…" : "Its only one"], ...choices], mode.read() ?? only);
  }

  const initial = { $name: entriesOf("fixtures").length ? freeName("fixtures", "lamp") : "par", count: 1, channels: USUAL_CHANNELS.RGB };
  const how = isNew ? { initial, save: (_, values) => addFixtures(values) } : { follow: (to) => followInGroups(name, to) };
  openEntry({ table: "fixtures", noun: "fixture", name, fields, unpack, ...how });
  if (isNew) attempt(async () => fields.at.isChanged() || fields.at.set(await nextAddress()));
}

async function widthOf({ profile, mode, channels = "dimmer" }) {
  if (!profile) return listOf(channels).length;
  const modes = await modesOf(profile);
  return (modes.find(({ name }) => name.toLowerCase() === mode?.toLowerCase()) ?? modes[0]).channels?.length ?? 1;
}

function slotOf(at) {
  const [, universe, channel] = /^(\d+)\/(\d+)$/.exec(at) ?? [];
  return universe * SLOTS + (channel - 1);
}

const addressOf = (slot) => `${Math.floor(slot / SLOTS)}/${(slot % SLOTS) + 1}`;

async function nextAddress() {
  const placed = entriesOf("fixtures").map(([, fixture]) => unpack(fixture)).filter(({ at }) => slotOf(at) >= 0);
  const last = placed.sort((a, b) => slotOf(a.at) - slotOf(b.at)).at(-1);
  return last ? addressOf(slotOf(last.at) + (await widthOf(last))) : "1/1";
}

/** Several of a kind follow one another, as par1, par2 and so on, in the group "pars". */
async function addFixtures({ $name: name, count, ...values }) {
  const refuse = (key, why) => new Refusal(why, { field: ["fixtures", name, key] });
  const fixture = withoutNulls({ ...values, at: /^\d+$/.test(values.at) ? `1/${values.at}` : values.at });
  count ??= 1;
  if (!Number.isInteger(count) || count < 1 || count > MOST_AT_ONCE) throw refuse("count", `Must be from 1 to ${MOST_AT_ONCE}.`);
  if (Number.isNaN(slotOf(fixture.at))) throw refuse("at", "Write the universe and the channel, such as 1/17.");
  const width = count > 1 ? await widthOf(fixture) : 0;
  await show.editSettings(count > 1 ? `Add ${count} fixtures` : `Add fixture ${name}`, () => {
    if (count === 1 || !name) checkName("fixtures", name);
    if (count === 1) return [set(["fixtures", name], fixture)];
    const added = new Map();
    for (let n = 1, slot = slotOf(fixture.at); added.size < count; n++) {
      if (Object.hasOwn(tableOf("fixtures"), `${name}${n}`)) continue;
      if (added.size && (slot % SLOTS) + width > SLOTS) slot += SLOTS - (slot % SLOTS); // it starts the next universe
      added.set(`${name}${n}`, { ...fixture, at: added.size ? addressOf(slot) : fixture.at });
      slot += width;
    }
    const group = set(["groups", freeName("groups", name.endsWith("s") ? name : `${name}s`)], [...added.keys()]);
    return [...[...added].map(([each, value]) => set(["fixtures", each], value)), group];
  });
}

function channelsControl() {
  const parse = (text) => text.split(",").map((each) => each.trim().replace(/^-$/, ""));
  const text = textControl({ placeholder: "dimmer", parse, print: (value) => listOf(value).map((each) => each || "-").join(", ") });
  const usual = Object.entries(USUAL_CHANNELS).map(([title, channels]) => button(title, () => text.write(channels), { kind: "chip" }));
  return { ...text, node: h(".stack", {}, h(".actions", {}, usual), text.node) };
}

/** A search by maker and model. Its `onProfile` is told of each profile, and whether the user chose it. */
function profileControl() {
  const input = h("input", { type: "search", placeholder: "Search by maker and model", autocomplete: "off", spellcheck: false });
  const [results, note] = [h("ul.rows.results"), h("p.hint")];
  let timer;

  function take(given, isChosen) {
    [input.value, note.textContent] = [given ?? "", ""];
    results.replaceChildren();
    control.onProfile?.(given, isChosen);
  }

  async function search() {
    const q = input.value.trim();
    if (!q) return take(null, true);
    const { profiles, total, problem } = await show.get("view/profiles", { q });
    if (q !== input.value.trim()) return;
    const choose = (found) => () => {
      take(found.profile, true);
      input.focus();
    };
    const words = (found) => h("span.words", {}, h("bdi", {}, found.model), h("span.hint", {}, found.maker));
    results.replaceChildren(...profiles.map((found) => h("li", {}, h("button.open", { onclick: choose(found) }, words(found)))));
    note.textContent = problem ?? (total > profiles.length ? `Type more, to see the other ${total - profiles.length}.` : total ? "" : "No profile has that name.");
  }

  input.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(() => attempt(search), SEARCH_AFTER_MS);
  };
  // Words that were typed, with nothing chosen, go to the server, which lists the likely profiles.
  const control = { node: h(".stack", {}, input, results, note), input, read: () => input.value.trim() || null, write: (given) => take(given, false) };
  return control;
}
