// Every key of a cue, the common ones first.

import { choiceControl } from "./fields.js";
import { fieldsFor, openForm, withoutNulls } from "./form.js";
import { icon } from "./icons.js";
import { oneOrAll } from "./key-fields.js";
import { isAudio, libraryFiles, libraryFolders, sourcesOf, titleOf } from "./library.js";
import { isTable, listOf, numberOf, remove, show } from "./show.js";
import { button, h, notify } from "./ui.js";

const COMMON = ["name", "number", "key", "gain", "count_in", "then", "notes", "bpm", "meter", "sections", "folder", "file", "skip"];
const COMMON_WHEN_NEW = ["name", "folder", "file", "send", "do", "notes"];

export const songLink = (cue) => `#/song/${encodeURIComponent(cue.number)}`;
export const hasSong = (cue) => sourcesOf(cue).length > 0 && !cue.playlist;

function cueFields(first) {
  const folders = () => choiceControl([[null, "None"], ...libraryFolders()]);
  return fieldsFor(show.keys.cue, first, {
    name: { help: "Shown on the console" },
    number: { help: "Such as 12, 12.5 or 12a" },
    folder: { control: folders(), wide: true, help: "All its files play together" },
    playlist: { control: folders(), wide: true },
    key: { help: "Semitones up or down" },
    gain: { help: "Of all its audio" },
    count_in: { label: "Count-in", help: "In bars" },
    then: { control: choiceControl([[null, "Wait for GO"], ["continue", "Continue"]]), help: "" },
    bpm: { help: "In quarter notes" },
    file: { label: "Files", control: filesControl(), help: "They play together, and with the folder's" },
    sections: { wide: true, placeholder: "such as Intro 2, Verse 8, Chorus 8", help: "Each name with its length in bars, from bar 1 on" },
    send: { placeholder: "such as program 4", help: "MIDI, OSC or lights to send as it starts, one on each line" },
    do: { placeholder: "such as fade all 3", help: "To give as it starts, in the words of tsq ctl, one on each line" },
    start: { help: "Such as 1:30, bar:9 or marker:Chorus" },
    loop: { help: "true for all of it, file for its own loop points, or two positions" },
  });
}

export function openCue(number) {
  const read = () => show.cues.find((cue) => numberOf(cue) === numberOf({ number }));
  if (!read()) return notify(`There is no cue ${number} in this set list.`);
  const title = `${number} ${titleOf(read())}`;
  openForm({
    title,
    above: hasSong(read()) ? [h("a.button", { href: songLink(read()) }, icon("audio"), "Waveform, sections and lights")] : [],
    fields: cueFields(COMMON),
    common: COMMON,
    read,
    save: (changes) => show.setCue(number, changes, `Change ${title}`),
    remove: () => show.editList(`Remove ${title}`, () => [remove(["cues", show.indexOf(number)])]),
  });
}

/** With `why`, it is a song that could not be added as it is: its sheet may need sections, say. */
export function openNewCue(initial = {}, why = "") {
  const common = why ? COMMON : COMMON_WHEN_NEW;
  openForm({
    title: "A new cue",
    above: [h("p.problem.selectable", {}, why)],
    fields: cueFields(common),
    common,
    initial,
    save: (_, cue) => appendCues([withoutNulls(cue)]),
  });
}

export function appendCues(cues, options) {
  const label = cues.length === 1 ? `Add ${titleOf(cues[0])}` : `Add ${cues.length} cues`;
  return show.editList(label, () => cues.map((value, n) => ({ op: "insert", path: ["cues", show.cues.length + n], value })), options);
}

/** A row for each file. An audio file's row unfolds to its own keys. */
function filesControl() {
  const keys = show.keys.cue.find(({ name }) => name === "file").kind.item.keys.filter(({ name }) => name !== "name");
  const list = h("ul.entries");
  const picker = choiceControl([[null, "Choose a file…"], ...libraryFiles()]);
  const adder = button("Add file", () => {
    if (picker.read() === null) return picker.node.focus();
    list.append(rowOf(picker.read()));
    picker.write(null);
  });

  function rowOf(entry) {
    const table = isTable(entry) ? entry : { name: entry };
    const fields = isTable(entry) || isAudio(entry) ? Object.entries(fieldsFor(keys, [])) : [];
    for (const [key, node] of fields) node.set(table[key]);
    const name = h("bdi", {}, String(table.name));
    const body = fields.length ? h("details", {}, h("summary", {}, name), h(".fields", {}, fields.map(([, node]) => node))) : name;
    const takeOut = () => {
      row.remove();
      picker.node.focus();
    };
    const row = h("li", {}, body, button("", takeOut, { kind: "quiet", icon: "close", name: `Take out ${table.name}` }));
    row.read = () => {
      const said = withoutNulls(Object.fromEntries(fields.map(([key, node]) => [key, node.read()])));
      return Object.keys(said).length ? { name: table.name, ...said } : table.name;
    };
    return row;
  }

  picker.node.setAttribute("aria-label", "A file to add");
  return {
    node: h(".stack", {}, list, h(".beside", {}, picker.node, adder)),
    // A file that is chosen counts, even if Add was not tapped.
    read: () => oneOrAll([...[...list.children].map((row) => row.read()), ...listOf(picker.read())]),
    write(value) {
      list.replaceChildren(...listOf(value).map(rowOf));
      picker.write(null);
    },
  };
}
