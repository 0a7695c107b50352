// Groups of fixtures. Their order is that of a chase.

import { field } from "../fields.js";
import { listControl } from "../key-fields.js";
import { listOf, set } from "../show.js";
import { button, h } from "../ui.js";
import { entriesOf, freeName, nameField, openEntry, tableOf } from "./entries.js";

const MOST_OFFERED = 200;

export const GROUPS = {
  title: "Groups",
  noun: "group",
  empty: "Lamps that are set together, or that an effect runs along.",
  rows: () => entriesOf("groups").map(([name, members]) => ({ name, detail: listOf(members).join(", ") })),
  open: ({ name }) => openGroup(name),
  add: () => openGroup(),
};

function openGroup(name) {
  const groups = Object.keys(tableOf("groups"));
  const earlier = name === undefined ? groups : groups.slice(0, groups.indexOf(name));
  const control = membersControl([...Object.keys(tableOf("fixtures")), ...earlier].slice(0, MOST_OFFERED));
  openEntry({
    table: "groups",
    noun: "group",
    name,
    fields: { $name: nameField(), groups: field({ label: "Fixtures", control, wide: true, help: "Tap them in the order in which a chase should run" }) },
    initial: { $name: freeName("groups", "wash") },
    unpack: (members) => ({ groups: members }),
    pack: (values) => listOf(values.groups),
    follow: (to) => followInGroups(name, to),
  });
}

/** Renames a member, or takes it out. A group that is left empty goes too. */
export function followInGroups(name, to) {
  const gone = new Set(to ? [] : [name.toLowerCase()]);
  const partsOf = (member) => String(member).split("."); // a fixture, and perhaps its cell
  const renamed = (member) => (to && partsOf(member)[0].toLowerCase() === name.toLowerCase() ? [to, ...partsOf(member).slice(1)].join(".") : member);
  return entriesOf("groups").flatMap(([group, value]) => {
    const members = listOf(value).filter((member) => !gone.has(partsOf(member)[0].toLowerCase())).map(renamed);
    if (!members.length) gone.add(group.toLowerCase());
    return String(members) === String(listOf(value)) ? [] : [set(["groups", group], members.length ? members : null)];
  });
}

function membersControl(names) {
  const text = listControl({ takes: "a name" }, {});
  const members = () => listOf(text.read());
  const mark = () => chips.forEach((chip, n) => chip.setAttribute("aria-pressed", members().includes(names[n])));
  const write = (value) => {
    text.write(value);
    mark();
  };
  const toggle = (name) => write(members().includes(name) ? members().filter((each) => each !== name) : [...members(), name]);
  const chips = names.map((name) => button(name, () => toggle(name), { kind: "chip" }));
  text.input.oninput = mark;
  return { ...text, write, node: h(".stack", {}, h(".actions", {}, chips), text.node) };
}
