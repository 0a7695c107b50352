// What outputs, mixes, fixtures, groups and looks share: each is an entry of a table, under a name.

import { capitalised } from "../../dom.js";
import { field } from "../fields.js";
import { openForm, operationsFor, withoutNulls } from "../form.js";
import { isTable, remove, set, show } from "../show.js";
import { Refusal } from "../ui.js";

export const tableOf = (table) => (isTable(show.settings[table]) ? show.settings[table] : {});
export const entriesOf = (table) => Object.entries(tableOf(table));
export const settingsKey = (name) => show.keys.settings.find((key) => key.name === name);

export const nameField = (help = "") => field({ label: "Name", help });

/** The first of `wanted` that is not taken, or else the last with a number after it. */
export function freeName(table, ...wanted) {
  const isFree = (name) => !Object.hasOwn(tableOf(table), name);
  let name = wanted.find(isFree);
  for (let n = 2; !name; n++) name = [`${wanted.at(-1)}${n}`].find(isFree);
  return name;
}

export function checkName(table, name) {
  const refuse = (why) => new Refusal(why, { field: [table, name, "$name"] });
  if (!name) throw refuse("Give it a name.");
  if (Object.hasOwn(tableOf(table), name)) throw refuse("That name is taken.");
}

/**
 * Opens the form of an entry, or of a new one if there is no `name`. The field `$name` names it.
 * An entry that is no table gives `unpack` and `pack`, to and from the form's values. `follow`
 * returns the operations that mend what refers to it, given its new name, or null as it is removed.
 * `also` returns further operations, given the entry's new value, or null.
 */
export function openEntry({ table, noun, name, unpack = (value) => value, pack = withoutNulls, follow = () => [], also = () => [], ...form }) {
  if (name === undefined) {
    const save = (_, { $name, ...values }) => show.editSettings(`Add ${noun} ${$name}`, () => {
      checkName(table, $name);
      return [set([table, $name], pack(values)), ...also(pack(values))];
    });
    return openForm({ title: `A new ${noun}`, save, ...form });
  }
  const stored = () => (Object.hasOwn(tableOf(table), name) ? tableOf(table)[name] : undefined);
  const save = ({ $name: _, ...changes }, { $name, ...values }) => show.editSettings(`Change ${noun} ${name}`, () => {
    if (stored() === undefined) throw new Refusal("This has been removed meanwhile.");
    const isChanged = Object.keys(changes).length > 0;
    const operations = isTable(stored()) ? operationsFor([table, name], changes) : isChanged ? [set([table, name], pack(values))] : [];
    operations.push(...also(pack(values)));
    if ($name === name) return operations;
    checkName(table, $name);
    return [...operations, { op: "rename", path: [table, name], to: $name }, ...follow($name)];
  });
  return openForm({
    title: `${capitalised(noun)} ${name}`,
    read: () => stored() !== undefined && { ...unpack(stored()), $name: name },
    save,
    remove: () => show.editSettings(`Remove ${noun} ${name}`, () => [remove([table, name]), ...follow(null), ...also(null)]),
    ...form,
  });
}
