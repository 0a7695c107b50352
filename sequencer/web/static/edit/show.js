// The show's files as the server last described them, and the one way to change them.

import { $ } from "../dom.js";
import { NoAnswer, call } from "./api.js";
import { connection } from "./live.js";
import { lock } from "./lock.js";
import { isTouched } from "../taps.js";
import { Refusal, notify } from "./ui.js";

const POLL_MS = 1500;
const POLL_PATIENCE_MS = 20_000;

/** A cue is known by its number, spelt as the daemon does: "012.50A" is 12.5a. */
export const numberOf = (cue) => String(cue.number).trim().toLowerCase().replace(/^[\d.]+/, (digits) => Number(digits));

export const set = (path, value) => (value === null || value === undefined ? remove(path) : { op: "set", path, value });
export const remove = (path) => ({ op: "remove", path });

class Show extends EventTarget {
  /** The server's description of the folder, and its table of keys. Null until they have come. */
  state = null;
  keys = null;
  /** Why `state` may be out of date, or "". */
  trouble = "";
  #chosenList = null;
  #queue = Promise.resolve();
  #pending = 0;

  get settings() {
    return this.state.settings.values;
  }

  /** The set list that is being edited, which need not be the one that plays. There may be none. */
  get list() {
    const named = (name) => this.state.set_lists.find((each) => each.file === name);
    return named(this.#chosenList) ?? named(this.state.playing);
  }

  get isListPlaying() {
    return this.list?.file === this.state.playing;
  }

  get cues() {
    return tablesIn(this.list?.values.cues);
  }

  chooseList(name) {
    this.#chosenList = name;
    this.dispatchEvent(new Event("change"));
  }

  get(path, query) {
    return call("GET", path, { query });
  }

  /** Keeps up with changes made by hand or from another device. */
  async follow() {
    for (;;) {
      if (!this.#pending && !document.hidden) await this.refresh();
      await new Promise((done) => setTimeout(done, POLL_MS));
    }
  }

  async refresh() {
    const before = this.state;
    try {
      this.keys ??= await call("GET", "keys", { patienceMs: POLL_PATIENCE_MS });
      const state = await call("GET", "show", { query: before && { since: before.revision }, patienceMs: POLL_PATIENCE_MS });
      this.#setTrouble("");
      if (state && this.state === before && !(before && isTouched())) this.#take(state);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#setTrouble(error instanceof NoAnswer ? "Trying again." : error.message);
    }
  }

  /**
   * Posts a change once those before it are done. `body` may be a function, which is called then,
   * so that it sees what they did. A change that cannot be made now is refused, and never kept.
   */
  async change(label, path, body, { pastLock = false } = {}) {
    if (!pastLock) this.checkOpen();
    const done = this.#queue.then(() => this.#post(label, path, typeof body === "function" ? body() : body));
    this.#queue = done.catch(() => {});
    this.#pending++;
    $("#top").classList.add("saving");
    return done.finally(() => $("#top").classList.toggle("saving", --this.#pending > 0));
  }

  get isOffline() {
    return Boolean(this.trouble) || connection.state === "no-server";
  }

  /** Why nothing can be changed just now, or "". */
  get barrier() {
    if (this.isOffline) return "Not done: there was no connection to tsq.";
    return lock.isOn ? "The show is running. Tap Unlock to edit it." : "";
  }

  checkOpen() {
    if (this.barrier) throw new Refusal(this.barrier);
  }

  editSettings(label, operationsOf) {
    return this.change(label, "edit", () => ({ edits: [editOf(this.state.settings, operationsOf())] }));
  }

  editList(label, operationsOf, options) {
    const name = this.list?.file;
    return this.change(label, "edit", () => {
      if (this.list?.file !== name) throw new Refusal("Another set list has been chosen meanwhile.");
      if (this.list) return { edits: [editOf(this.list, operationsOf())] };
      const first = { file: "setlist.toml", base: null, operations: operationsOf() };
      return { edits: [first, editOf(this.state.settings, [set(["set_list"], first.file)])] };
    }, options);
  }

  indexOf(number) {
    const index = this.cues.findIndex((cue) => numberOf(cue) === numberOf({ number }));
    if (index < 0) throw new Refusal(`Cue ${number} is no longer in this set list.`);
    return index;
  }

  /** A value of null removes its key. */
  setCue(number, values, label = `Change cue ${number}`) {
    return this.editList(label, () => Object.entries(values).map(([key, value]) => set(["cues", this.indexOf(number), key], value)));
  }

  async #post(label, path, body) {
    try {
      const done = await call("POST", path, { body: path === "edit" ? { label, ...body } : body });
      this.#take(done.show);
      notify(done.notes.join("\n"), done.reloaded ? "good" : "bad");
      return done;
    } catch (error) {
      if (error.show) this.#take(error.show);
      throw error;
    }
  }

  #take(state) {
    this.state = state;
    this.dispatchEvent(new Event("change"));
  }

  #setTrouble(trouble) {
    this.trouble = trouble;
    this.dispatchEvent(new Event("trouble"));
  }
}

export const editOf = ({ file, revision }, operations) => ({ file, base: revision, operations });

// A file that was typed by hand may hold anything where a table belongs.
export const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const tablesIn = (value) => (Array.isArray(value) && value.every(isTable) ? value : []);
export const listOf = (value) => (value === undefined || value === null ? [] : [value].flat());

export const show = new Show();
