// One fader with its meter, for the console and for a player's own mix.

import { element, setText } from "./dom.js";

const [LOWEST, HIGHEST, OFF] = [-60, 12, -96]; // decibels; the bottom of a fader is off
const SENDING_MS = 40;
// Until a frame shows a move, the hand is right: for at least the first time, and at most the second.
const [SETTLING_MS, LONGEST_MS] = [500, 4000];

export class Fader {
  #value = element("output");
  #meter = element("div", "meter");
  #movedAt = -Infinity;
  #awaited = null;
  #timer = null;
  #unsent = null;

  /** `addressNow()` gives the command for a move, or nothing if it may not be moved. */
  constructor(connection, title, addressNow) {
    Object.assign(this, { connection, addressNow, input: element("input") });
    Object.assign(this.input, { type: "range", min: LOWEST, max: HIGHEST, step: 0.5, value: 0 });
    this.input.setAttribute("aria-label", `Gain of ${title}`);
    this.input.oninput = () => this.moveTo(Number(this.input.value));
    this.#meter.setAttribute("role", "meter");
    this.#meter.setAttribute("aria-label", `Level of ${title}`);
    this.#meter.setAttribute("aria-valuemin", OFF);
    this.#meter.setAttribute("aria-valuemax", 0);
    this.node = element("div", "fader", this.input, this.#value, this.#meter);
  }

  show(db, peak) {
    if (db === this.#awaited) this.#awaited = null;
    if (performance.now() - this.#movedAt > (this.#awaited === null ? SETTLING_MS : LONGEST_MS)) this.#draw(db);
    peak = Math.max(peak, OFF);
    this.#meter.style.setProperty("--peak", `${Math.max(100 - (100 * peak) / LOWEST, 0)}%`);
    this.#meter.classList.toggle("over", peak > 0);
    this.#meter.setAttribute("aria-valuenow", Math.min(peak, 0));
  }

  /** A drag makes more events than the server takes, so the latest is sent at a steady rate. */
  moveTo(position) {
    const address = this.addressNow();
    if (!address) return;
    const db = position <= LOWEST ? OFF : Math.min(position, HIGHEST);
    this.#movedAt = performance.now();
    this.#awaited = db;
    this.#draw(db);
    this.#unsent = [address, db];
    if (!this.#timer) this.#sendLatest();
  }

  dropUnsent() {
    this.#unsent = null;
  }

  #draw(db) {
    this.input.value = db;
    setText(this.#value, spelt(db));
  }

  #sendLatest() {
    this.#timer = this.#unsent && setTimeout(() => this.#sendLatest(), SENDING_MS);
    if (this.#unsent && !this.connection.adjust("Gain", ...this.#unsent)) this.#awaited = null;
    this.#unsent = null;
  }
}

function spelt(db) {
  return db <= OFF ? "off" : `${db > 0 ? "+" : db < 0 ? "−" : ""}${Math.abs(db).toFixed(1)}`;
}
