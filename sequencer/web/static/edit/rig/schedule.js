// What the show does by the clock, and where it is, for sunrise and sunset.

import { fieldsFor, openForm, operationsFor, withoutNulls } from "../form.js";
import { listControl } from "../key-fields.js";
import { listOf, remove, show, tablesIn } from "../show.js";
import { Refusal, button, openPanel } from "../ui.js";
import { settingsKey, tableOf } from "./entries.js";

const KINDS = {
  at: { title: "At a time of day", common: ["at", "do", "days"] },
  every: { title: "Again and again", common: ["every", "do", "from", "to", "days"] },
  hours: { title: "Opening hours", common: ["from", "to", "idle", "days"] },
};

const entries = () => tablesIn(show.settings.schedule);
const kindOf = (entry) => (entry.at ? "at" : entry.every ? "every" : "hours");
const listed = (value) => listOf(value).join(", ");

function whenOf({ at, every, from, to }) {
  const hours = `${from ?? "00:00"} to ${to ?? "24:00"}`;
  return at ? `At ${listed(at)}` : every ? `Every ${every}${from || to ? `, ${hours}` : ""}` : hours;
}

export const SCHEDULE = {
  title: "Schedule",
  noun: "entry",
  empty: "Cues that start by the clock, or by the sun.",
  rows: () => entries().map((entry, index) => {
    const detail = [listed(entry.do), entry.idle && `idle cue ${entry.idle}`, listed(entry.days), listed(entry.dates)];
    return { key: index, name: whenOf(entry), detail: detail.filter(Boolean).join(" · ") };
  }),
  open: ({ key }) => openEntry(key),
  add: () => openPanel("Add to the schedule", ...Object.values(KINDS).map((kind) => button(kind.title, () => openNewEntry(kind)))),
  extra: () => button("Place", openPlace, { kind: "quiet", name: "Place and time zone" }),
};

function entryFields(common) {
  return fieldsFor(settingsKey("schedule").kind.item.keys, common, {
    at: { placeholder: "such as 18:00", help: "One or several, such as 9:30, sunset-15m" },
    every: { placeholder: "such as 30m", help: "How often to give the commands" },
    do: { placeholder: "such as cue 2 go" },
    buttons: { control: listControl({ takes: "a name" }, {}) },
  });
}

function openNewEntry({ title, common }) {
  const insert = (value) => [{ op: "insert", path: ["schedule", entries().length], value }];
  const save = (_, values) => show.editSettings("Add to the schedule", () => insert(withoutNulls(values)));
  openForm({ title, fields: entryFields(common), common, initial: {}, save });
}

/** An entry has no name, so it is found again by all that it says. */
function openEntry(index) {
  const [entry, text] = [entries()[index], JSON.stringify(entries()[index])];
  const find = () => [index, ...entries().keys()].find((n) => JSON.stringify(entries()[n]) === text);
  const path = () => {
    if (find() === undefined) throw new Refusal("This entry has been changed or removed meanwhile.");
    return ["schedule", find()];
  };
  const { common } = KINDS[kindOf(entry)];
  openForm({
    title: whenOf(entry),
    fields: entryFields(common),
    common,
    read: () => entries()[find()],
    save: (changes) => show.editSettings("Change the schedule", () => operationsFor(path(), changes)),
    remove: () => show.editSettings(`Remove ${whenOf(entry)}`, () => [remove(path())]),
  });
}

function openPlace() {
  openForm({
    title: "Place and time zone",
    fields: fieldsFor(settingsKey("place").kind.keys, []),
    read: () => tableOf("place"),
    save: (changes) => show.editSettings("Change the place", () => operationsFor(["place"], changes)),
  });
}
