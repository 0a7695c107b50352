// A row for each thing that runs beside the main cue: a layer, a waiting cue or a loop. And the notes.

import { $, clockText, countdown, element, setText } from "./dom.js";
import { guardedButton, once } from "./presses.js";
import { keep } from "./steady.js";

export class Running {
  #rows = new Map();
  #notes = "";

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
  }

  show({ status, pulse }) {
    const wanted = new Map();
    if (status.loop) wanted.set("loop", this.#loop(status, pulse));
    for (const layer of status.layers) wanted.set(`layer ${layer.name}`, this.#layer(layer));
    for (const wait of status.waits) wanted.set(`wait ${wait.number}`, waiting(wait));
    for (const [key, { buttons }] of wanted) if (!this.#rows.has(key)) this.#rows.set(key, newRow(buttons()));
    for (const [key, row] of this.#rows) {
      fillRow(row, wanted.get(key));
      if (keep(row, wanted.has(key)) || wanted.has(key)) continue;
      row.remove();
      this.#rows.delete(key);
    }
    this.#showNotes(status);
  }

  #loop({ loop, queued }, { loop_bars: bars }) {
    const [from, to] = bars ?? loop.map((time) => clockText(time, true));
    const span = bars && from === to ? `bar ${from}` : `${bars ? "bars " : ""}${from}–${to}`;
    const buttons = () => {
      const leave = element("button", "", "Leave at bar");
      leave.onclick = once("Leave at bar", () => this.connection.send("Leave at bar", "/tsq/devamp"));
      return [leave, this.#button("Off", "Loop off", "/tsq/loop/off")];
    };
    return { kind: "looping", words: [queued?.kind === "devamp" ? "leaving" : "loop", span, ""], buttons };
  }

  #layer({ name, state, cue, left, pre_wait: wait, looping, fade }) {
    let time = looping ? "loop" : `−${countdown(left)}`;
    if (wait) time = `in ${countdown(wait)}`;
    if (state !== "playing") time = state;
    if (fade != null) time = "fading";
    const button = (word) => this.#button(word, `${word} ${name}`, `/tsq/layer/${name}/${word.toLowerCase()}`);
    return { kind: state, words: [name, cue ? `${cue.number} ${cue.name}` : "", time], buttons: () => ["Fade", "Stop"].map(button) };
  }

  #button(word, label, address) {
    return guardedButton(this.lock, word, label, () => this.connection.send(label, address));
  }

  #showNotes({ cue, layers }) {
    const notes = [["", cue?.notes], ...layers.map((each) => [each.name, each.notes])].filter(([, text]) => text);
    if (String(notes) === this.#notes) return;
    this.#notes = String(notes);
    $("#notes").replaceChildren(...notes.map(([layer, text]) => element("p", "", element("small", "", layer), text)));
    $("#notes").scrollTop = 0;
  }
}

function waiting({ number, name, in: left, paused }) {
  const words = [paused ? "paused" : "waits", `${number} ${name}`, `in ${countdown(left)}`];
  return { kind: "waiting", words, buttons: () => [] };
}

function newRow(buttons) {
  const row = element("li", "", element("small"), element("bdi"), element("span"), ...buttons);
  row.hidden = true;
  $("#layers").append(row);
  return row;
}

function fillRow(row, content) {
  if (!content) return setText(row.children[2], "ended");
  row.dataset.kind = content.kind;
  content.words.forEach((text, at) => setText(row.children[at], text));
}
