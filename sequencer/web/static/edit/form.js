// A panel of fields for one table of a file. Nothing reaches the show until Save, and then all at once.

import { keyField } from "./key-fields.js";
import { set } from "./show.js";
import { Refusal, button, h, notify, openPanel } from "./ui.js";

/** Fields by the name of their key: those in `first` in that order, and then all the others. */
export function fieldsFor(keys, first, options = {}) {
  const ordered = [...first.map((name) => keys.find((key) => key.name === name)), ...keys.filter(({ name }) => !first.includes(name))];
  return Object.fromEntries(ordered.filter(Boolean).map((key) => [key.name, keyField(key, options[key.name])]));
}

export const operationsFor = (path, changes) => Object.entries(changes).map(([key, value]) => set([...path, key], value));

export const withoutNulls = (table) => Object.fromEntries(Object.entries(table).filter(([, value]) => value !== null));

/**
 * `read` gives the table as it is in the file, or nothing once it has gone. For a new table, give
 * `initial` instead. `save` gets the values that were changed, and all values. Fields that are not
 * in `common` are folded away, unless the file sets them.
 */
export function openForm({ title, fields, common = Object.keys(fields), read, initial, save, remove, above = [] }) {
  const entries = Object.entries(fields);
  const table = read?.() ?? initial;
  const isShown = ([name]) => common.includes(name) || name in table;
  const nodesOf = (some) => some.map(([, node]) => node);
  const folded = nodesOf(entries.filter((each) => !isShown(each)));
  const more = folded.length > 0 && h("details", {}, h("summary", {}, "More settings"), h(".fields", {}, folded));
  const panel = openPanel(title, ...above, h(".fields", {}, nodesOf(entries.filter(isShown))), more);
  const problem = h("p.problem", { role: "alert" });
  const changed = () => entries.filter(([, node]) => node.isChanged());
  const valuesOf = (some) => Object.fromEntries(some.map(([name, node]) => [name, node.read()]));
  let hasTypedOn = false; // while a save was on its way
  panel.body.oninput = () => (hasTypedOn = true);

  const closeAfter = async (act) => {
    notify("");
    problem.textContent = "";
    for (const [, node] of entries) node.fail("");
    hasTypedOn = false;
    try {
      await act();
      if (!(hasTypedOn && read?.())) panel.close();
    } catch (error) {
      if (!(error instanceof Refusal) || !panel.node.isConnected) throw error;
      showMistake(error, fields, problem);
    }
  };
  const submit = () => {
    if (read && !changed().length) return;
    for (const [, node] of changed()) node.markSent();
    return save(valuesOf(changed()), valuesOf(entries));
  };
  const saveButton = button(read ? "Save" : "Add", () => closeAfter(submit), { kind: "primary" });
  const removeButton = remove && button("Remove", () => closeAfter(remove), { kind: "danger" });
  panel.node.append(h("footer", {}, problem, removeButton, button("Cancel", panel.close), saveButton));
  panel.body.onkeydown = (event) => {
    const savesOnEnter = event.target.matches("input:not([type=search])") || event.ctrlKey || event.metaKey;
    if (event.key !== "Enter" || event.isComposing || !savesOnEnter) return;
    event.preventDefault();
    saveButton.click();
  };

  const fill = (values) => entries.forEach(([name, node]) => node.set(values[name]));
  panel.hasTyping = () => changed().length > 0;
  panel.show = () => {
    if (!read) return;
    if (read()) fill(read());
    else if (!panel.hasTyping()) panel.close();
    else problem.textContent = "This has been removed meanwhile.";
  };
  fill(table);
  return panel;
}

/** The path is [table, entry, key]. An entry that is no table has its field under the table's name. */
function showMistake({ message, field: path }, fields, problem) {
  const node = path && (fields[path[2]] ?? fields[path[0]] ?? fields[path.at(-1)]);
  if (!node || node.hidden) return (problem.textContent = message);
  node.fail(message);
  node.closest("details")?.setAttribute("open", "");
  node.querySelector("input, select, textarea")?.focus({ preventScroll: true });
  node.scrollIntoView({ block: "center" });
}
