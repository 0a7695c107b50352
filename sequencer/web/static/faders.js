// A fader and a meter for each stem. The faders are the stems' own, or those of one mix.

import { $, element, setText } from "./dom.js";
import { freeKeysAfterTouch } from "./keys.js";

const [LOWEST, HIGHEST, OFF] = [-60, 12, -96]; // decibels; the bottom of a fader is off
const SENDING_MS = 40;
const SETTLING_MS = 500; // until frames show a move, the hand is right

export class Faders {
  #strips = [];
  #mixes = null;

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    const command = (label, address) => lock.guard(label, () => connection.adjust(label, address));
    $("#mix").onchange = freeKeysAfterTouch;
    $("#keep-song").onclick = command("Keep", "/tsq/levels/keep");
    $("#keep-all").onclick = command("Keep", "/tsq/levels/keep/all");
    $("#reset-levels").onclick = command("Reset", "/tsq/levels/reset");
  }

  clear() {
    for (const strip of this.#strips) strip.unsent = null; // it would reach the next song
    this.#strips = [];
  }

  add(row, title) {
    const [input, value, meter] = [element("input"), element("output"), element("div", "meter")];
    Object.assign(input, { type: "range", min: LOWEST, max: HIGHEST, step: 0.5, value: 0 });
    input.setAttribute("aria-label", `Gain of ${title}`);
    meter.setAttribute("role", "meter");
    meter.setAttribute("aria-label", `Level of ${title}`);
    meter.setAttribute("aria-valuemin", OFF);
    meter.setAttribute("aria-valuemax", 0);
    const strip = { row, input, value, meter, movedAt: -Infinity, timer: null, unsent: null };
    input.oninput = () => this.#move(strip);
    input.onpointerup = freeKeysAfterTouch;
    input.ondblclick = () => {
      input.value = 0;
      this.#move(strip);
    };
    this.#strips.push(strip);
    return element("div", "fader", input, value, meter);
  }

  show(levels) {
    if (!levels) return;
    this.#listMixes(levels.mixes);
    if (this.lock.isOn) $("#mix").value = "";
    const mix = levels.mixes.indexOf($("#mix").value);
    $("#keep-song").disabled = $("#reset-levels").disabled = !levels.unkept;
    for (const { row, input, value, meter, movedAt } of this.#strips) {
      const track = levels.tracks.find((each) => each.track === row.track);
      input.disabled = this.lock.isOn || !track;
      if (!track) continue;
      const db = mix < 0 ? track.gain : track.mixes[mix];
      if (performance.now() - movedAt > SETTLING_MS) {
        input.value = db;
        setText(value, spelt(db));
      }
      const peak = Math.max(track.peak + (mix < 0 ? 0 : db), OFF);
      meter.style.setProperty("--peak", `${Math.max(100 - (100 * peak) / LOWEST, 0)}%`);
      meter.classList.toggle("over", peak > 0);
      meter.setAttribute("aria-valuenow", Math.min(peak, 0));
    }
  }

  #listMixes(names) {
    if (String(names) === this.#mixes) return;
    this.#mixes = String(names);
    $("#mix").replaceChildren(new Option("Stems", ""), ...names.map((name) => new Option(name, name)));
    $("#mix").disabled = names.length === 0;
  }

  /** A drag makes more events than the server takes, so the latest is sent at a steady rate. */
  #move(strip) {
    if (this.lock.isOn) return;
    const db = Number(strip.input.value) <= LOWEST ? OFF : Number(strip.input.value);
    strip.movedAt = performance.now();
    setText(strip.value, spelt(db));
    const mix = $("#mix").value;
    strip.unsent = [`/tsq${mix && `/mix/${mix}`}/track/${strip.row.track}/gain`, db];
    if (!strip.timer) this.#sendLatest(strip);
  }

  #sendLatest(strip) {
    strip.timer = strip.unsent && setTimeout(() => this.#sendLatest(strip), SENDING_MS);
    if (strip.unsent) this.connection.adjust("Gain", ...strip.unsent);
    strip.unsent = null;
  }
}

function spelt(db) {
  return db <= OFF ? "off" : `${db > 0 ? "+" : db < 0 ? "−" : ""}${Math.abs(db).toFixed(1)}`;
}
