// One cue's song, what is chosen in it, and every change to it.
//
// A change shows at once and is marked as unsaved. Changes go to the server one at a time, and its
// answer replaces what the page believed as soon as none is on its way.

import { clamp } from "../../dom.js";
import { editOf, numberOf, set, show } from "../show.js";
import { Grid, lastUpTo } from "./grid.js";
import { followSections, placedSections, sectionsText } from "./sections.js";
import { colourOf, isLight } from "./sends.js";

const ROOM_AFTER = 8; // seconds

export class Song {
  view = null; // as the server last gave it
  trouble = ""; // why that may be out of date
  cursor = 0;
  snap = 1;
  /** null, "tempo", { section: index }, or one of `rows`. A row with no `row` is not in a sheet yet. */
  chosen = null;
  /** Counts up when something else is chosen, but not when the same is changed or read again. */
  choice = 0;
  #unsaved = 0;
  #isAhead = false; // of `view`
  #readings = 0;
  #queue = Promise.resolve();

  constructor(number, onChange) {
    Object.assign(this, { number, onChange });
  }

  /** The cue's table, as it is typed. */
  get keys() {
    return show.cues.find((cue) => numberOf(cue) === numberOf(this)) ?? {};
  }

  /** Whether all changes have been answered, and the song read again since. */
  get isSaved() {
    return !this.#unsaved && !this.#isAhead;
  }

  get chosenRow() {
    return this.chosen?.send === undefined ? null : this.chosen;
  }

  get length() {
    return Math.max(this.view.duration, this.placed.at(-1)?.time ?? 0) + (this.view.stems.length ? 0 : ROOM_AFTER);
  }

  ask(view, query) {
    return show.get(`view/${view}`, { list: show.list?.file ?? "", cue: this.number, ...query });
  }

  async read() {
    const reading = ++this.#readings;
    if (this.#unsaved) return;
    const answer = await this.ask("song").catch((error) => error);
    if (reading !== this.#readings || this.#unsaved) return;
    this.trouble = answer instanceof Error ? answer.message : "";
    this.#isAhead &&= Boolean(this.trouble);
    if (!this.trouble) this.#take(answer);
    this.onChange();
  }

  /** The cursor goes to it, unless another place is given. */
  choose(chosen, cursor) {
    if (chosen !== this.chosen && (chosen?.section ?? NaN) !== this.chosen?.section) this.choice++;
    this.chosen = chosen;
    const section = this.sections[chosen?.section];
    this.cursor = cursor ?? (section ? this.grid.timeOfBar(section.bar) : (chosen?.time ?? this.cursor));
    this.onChange();
  }

  /** The cue after or before the chosen one, or else the cursor. */
  chooseNext(direction) {
    const at = this.rows.indexOf(this.chosen);
    const beforeCursor = lastUpTo(this.rows, this.cursor - 0.001, (each) => each.time ?? -1);
    const next = this.rows[at < 0 ? beforeCursor + Math.max(direction, 0) : at + direction];
    if (next) this.choose(next);
  }

  /** By one step of the snap. The first beat is placed with none. */
  stepCursor(direction, step = this.snap) {
    this.moveCursor(this.grid.stepped(this.cursor, this.chosen === "tempo" ? 0 : step, direction));
  }

  /** This lets go of a section or a cue. */
  moveCursor(time) {
    if (this.chosen !== "tempo") this.chosen = null;
    this.cursor = clamp(time, 0, this.length);
    this.onChange();
  }

  sectionAt(time) {
    const bar = this.grid.hasTempo ? this.grid.barAt(time) : 0;
    return this.sections.find((each) => each.bar <= bar && bar < each.end);
  }

  isReadOnly(row) {
    return Boolean(this.view.sheets[row.sheet]?.read_only);
  }

  setKeys(label, keys) {
    const saved = this.#save(label, () => [this.#keyEdit(keys)]);
    this.onChange();
    return saved;
  }

  /** Rows that name a section follow it. `sections` are made from `this.sections`. */
  setSections(label, sections, chosen) {
    const follow = (text) => followSections(text, this.sections, sections);
    const operations = new Map(); // one for each row, however often it is drawn
    for (const row of this.rows.filter((each) => !this.isReadOnly(each))) {
      const [at, send] = [follow(row.at), /^effect /i.test(row.send) ? follow(row.send) : row.send];
      if (at === row.at && send === row.send) continue;
      operations.set(`${row.sheet} ${row.row} ${row.send}`, [row, { op: "change_row", ...quoted(row), at, send }]);
      const [, name] = /^(?:marker|each):(.*)/i.exec(follow(`${row.at.split(":")[0]}:${row.anchor?.name}`)) ?? [];
      Object.assign(row, { at, send, anchor: name && { ...row.anchor, name }, isUnsaved: true });
    }
    const changes = [...operations.values()];
    const saved = this.#save(label, () => [this.#keyEdit({ sections: sectionsText(sections) }), ...this.#sheetEdits(changes)]);
    this.#takeSections(sections);
    this.choose(chosen);
    return saved;
  }

  /** A cue at the cursor that is not saved until `add` is given it. */
  draft(send) {
    return this.#dressed({ at: this.grid.atText(this.cursor), send, time: this.cursor, end: null, isDraft: true });
  }

  add(draft) {
    // It joins the sheet, and the track, of the nearest cue of its kind.
    const open = this.placed.filter((each) => !this.isReadOnly(each));
    const alike = open.filter((each) => each.isLight === draft.isLight);
    const model = alike[Math.max(lastUpTo(alike, draft.time, (each) => each.time), 0)];
    const sheet = model?.sheet ?? this.view.sheets.findIndex((each) => !each.read_only);
    const after = open.findLast((each) => each.sheet === sheet && each.time <= draft.time)?.row;
    const row = { ...draft, sheet, row: (after ?? 0) + 1, isDraft: false, isUnsaved: true };
    const operation = { op: "add_row", at: row.at, send: row.send, track: model?.track ?? "", after };
    const saved = this.#save("Add a cue", () => this.#sheetEdits([[row, operation]]), () => this.choose(draft));
    this.#takeRows([...this.rows, row]);
    this.choose(row);
    return saved;
  }

  /** `time` and `anchor` are where a new `at` is expected to put it, and the marker that it names. */
  change(row, { at = row.at, send = row.send, time = row.time, anchor = at === row.at ? row.anchor : null }) {
    if (at === row.at && send === row.send) return Promise.resolve();
    const [before, operation] = [{ ...row }, { op: "change_row", ...quoted(row), at, send }];
    const end = row.end === null ? null : row.end + time - row.time;
    const label = send === row.send ? "Move a cue" : "Change a cue";
    const takeBack = () => Object.assign(row, before);
    const saved = row.isDraft ? Promise.resolve() : this.#save(label, () => this.#sheetEdits([[row, operation]]), takeBack);
    Object.assign(row, this.#dressed({ at, send, time, end, anchor }), { isUnsaved: !row.isDraft });
    this.#takeRows(this.rows);
    this.choose(row);
    return saved;
  }

  move(row, time) {
    return this.change(row, Math.abs(time - row.time) < 0.0005 ? {} : { at: this.grid.movedAt(row, time), time, anchor: row.anchor });
  }

  remove(row) {
    const operation = { op: "remove_row", ...quoted(row) };
    const saved = this.#save("Remove a cue", () => this.#sheetEdits([[row, operation]]));
    this.#takeRows(this.rows.filter((each) => !isSameRow(each, row)));
    this.choose(null);
    return saved;
  }

  #save(label, editsOf, takeBack = () => {}) {
    this.#unsaved++;
    this.#readings++;
    this.#isAhead = true;
    const saved = this.#queue.then(() => show.change(label, "edit", () => ({ edits: editsOf() })));
    this.#queue = saved.catch(() => {
      takeBack();
      if (this.#unsaved === 1) this.#take(this.view);
    });
    this.#queue.then(() => {
      this.#unsaved--;
      this.read();
    });
    return saved;
  }

  #keyEdit(keys) {
    const index = show.indexOf(this.number);
    return editOf(show.list, Object.entries(keys).map(([key, value]) => set(["cues", index, key], value)));
  }

  #sheetEdits(changes) {
    const [edits, others] = [new Map(), []];
    for (const [row, operation] of changes) {
      const file = this.view.sheets[row.sheet]?.file ?? this.#newSheet(others);
      if (!edits.has(file)) edits.set(file, { file, operations: [] });
      edits.get(file).operations.push({ ...operation, encoding: this.keys.encoding });
    }
    return [...edits.values(), ...others];
  }

  /** In the song's folder, or else beside its file. Then the cue must name it, in a further edit. */
  #newSheet(edits) {
    const { folder, file = [] } = this.keys;
    const { file: name, in_library: inLibrary } = this.view.new_sheet;
    const files = [file].flat();
    if (!folder && !files.includes(inLibrary)) edits.push(this.#keyEdit({ file: [...files, inLibrary] }));
    return name;
  }

  #take(view) {
    const [old, count] = [this.chosenRow, this.rows?.length];
    const isFirst = !this.view;
    [this.view, this.grid] = [view, new Grid(view)];
    this.#takeSections(placedSections(view.sections));
    this.#takeRows(view.rows.map((row) => this.#dressed(row)));
    if (old && !old.isDraft) {
      this.chosen = this.#foundAgain(old, count === this.rows.length);
      if (this.cursor === old.time) this.cursor = this.chosen?.time ?? this.cursor;
    }
    if (this.chosen?.section >= this.sections.length) this.chosen = null;
    if (isFirst && !this.grid.hasTempo) this.chosen = "tempo";
  }

  /** By its text; or by its number, as after an undo, if no row has come or gone. */
  #foundAgain(old, areNumbersKept) {
    const alike = this.rows.filter((each) => each.at === old.at && each.send === old.send);
    const found = alike.length || !areNumbersKept ? alike : this.rows.filter((each) => each.sheet === old.sheet && each.row === old.row);
    const distance = (each) => Math.abs(each.time - old.time) + Math.abs(each.row - old.row) / 1000;
    return found.sort((one, other) => distance(one) - distance(other))[0] ?? null;
  }

  #takeSections(sections) {
    this.sections = sections.map((each, index) => ({ ...each, was: index }));
  }

  /** In order of time. Those that have no place in the song come first. */
  #takeRows(rows) {
    this.rows = rows.toSorted((one, other) => (one.time ?? -1) - (other.time ?? -1));
    this.placed = this.rows.filter((each) => each.time !== null);
  }

  #dressed(row) {
    const light = isLight(row.send);
    return { ...row, isLight: light, colour: light ? colourOf(row.send, this.view.rig.colours) : null };
  }
}

const quoted = ({ row, at, send }) => ({ row, was: [at, send] });

/** A row at `each:` is drawn once for each of its markers. */
export const isSameRow = (one, other) => one.sheet === other.sheet && one.row === other.row && one.send === other.send;
