// A song's beats and bars, and the words with which a sheet names a place among them.

import { clamp, clockText } from "../../dom.js";

const NEAR = 0.001; // seconds
const PARTS = [1, 2, 3, 4, 8, 96];

/** The index of the last entry that is not after `value`, or -1. */
export function lastUpTo(list, value, keyOf = (each) => each) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (keyOf(list[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Beats count from 0 and may have a fraction. Bars count from 1. */
export class Grid {
  constructor({ beats, bars }) {
    Object.assign(this, { beats, bars, hasTempo: beats.length > 1 });
  }

  beatAt(time) {
    const at = clamp(lastUpTo(this.beats, time), 0, this.beats.length - 2);
    return at + (time - this.beats[at]) / (this.beats[at + 1] - this.beats[at]);
  }

  timeOfBeat(beat) {
    const at = clamp(Math.floor(beat), 0, this.beats.length - 2);
    return this.beats[at] + (beat - at) * (this.beats[at + 1] - this.beats[at]);
  }

  timeOfBar(bar) {
    const beyond = Math.max(bar - this.bars.length, 0);
    return this.timeOfBeat(this.bars[bar - 1 - beyond] + beyond * (this.bars.at(-1) - (this.bars.at(-2) ?? -4)));
  }

  /** 0 before the first beat. */
  barAt(time) {
    return lastUpTo(this.bars, this.beatAt(time + NEAR)) + 1;
  }

  nearestBar(time) {
    const bar = Math.max(this.barAt(time), 1);
    return time - this.timeOfBar(bar) < this.timeOfBar(bar + 1) - time ? bar : bar + 1;
  }

  /** `step` is "bar", a number of beats, or 0 for no snapping. The very start is always a place. */
  snapped(time, step) {
    if (!this.hasTempo || !step) return Math.max(Math.round(time * 1000) / 1000, 0);
    if (time < this.beats[0] / 2) return 0;
    if (step === "bar") return this.timeOfBar(this.nearestBar(time));
    return this.timeOfBeat(Math.max(Math.round(this.beatAt(time) / step) * step, 0));
  }

  /** The next place in a direction, which is 1 or -1. */
  stepped(time, step, direction) {
    if (!this.hasTempo) return this.snapped(time + direction * (step === "bar" ? 1 : 0.1), 0);
    if (!step) return this.snapped(time + direction * 0.01, 0);
    const nearest = this.snapped(time, step);
    if ((nearest - time) * direction > NEAR) return nearest;
    if (nearest < this.beats[0] + NEAR && direction < 0) return 0;
    if (nearest < this.beats[0] - NEAR) return this.beats[0];
    if (step === "bar") return this.timeOfBar(Math.max(this.nearestBar(nearest) + direction, 1));
    return this.timeOfBeat(this.beatAt(nearest) + direction * step);
  }

  /** As in "17.3", or a clock time where there are no bars. */
  beatLabel(time) {
    const bar = this.hasTempo && this.barAt(time);
    return bar ? `${bar}.${Math.floor(this.beatAt(time + NEAR)) - this.bars[bar - 1] + 1}` : clockText(time, true);
  }

  /** With a + if it is after the beat. */
  label(time) {
    const isAfter = this.hasTempo && this.barAt(time) && time - this.timeOfBeat(Math.floor(this.beatAt(time + NEAR))) > NEAR;
    return this.beatLabel(time) + (isAfter ? "+" : "");
  }

  /** For a sheet's `at`. */
  atText(time) {
    if (!this.hasTempo || !this.barAt(time)) return secondsText(time);
    const bar = this.barAt(time);
    const whole = Math.floor(this.beatAt(time + NEAR));
    const beat = whole - this.bars[bar - 1] + 1;
    return `bar:${bar}${beat > 1 ? `.${beat}` : ""}${offsetText(Math.max(this.beatAt(time) - whole, 0))}`;
  }

  /** Beats from one time to another, as they follow a marker's name. */
  offsetText(from, to) {
    return offsetText(this.beatAt(to) - this.beatAt(from));
  }

  /** The `at` of a row that is moved. One that follows a marker, or the clock, goes on doing so. */
  movedAt({ at, time, anchor }, to) {
    if (anchor) {
      const marker = `${/^each/i.test(at) ? "each" : "marker"}:${anchor.name}`;
      if (this.hasTempo) return marker + this.offsetText(anchor.time, to);
      return `${marker}${to < anchor.time ? "-" : "+"}${secondsText(Math.abs(to - anchor.time))}`;
    }
    return time !== null && /^[\d:.,;@ ]+s?$/.test(at) ? secondsText(to) : this.atText(to);
  }
}

const secondsText = (time) => `${Number(time.toFixed(3))}s`;

function offsetText(beats) {
  const size = Math.abs(beats);
  const parts = PARTS.find((each) => Math.abs(size - Math.round(size * each) / each) < 0.002) ?? PARTS.at(-1);
  const count = Math.round(size * parts);
  return count ? `${beats < 0 ? "-" : "+"}${count}${parts > 1 ? `/${parts}` : ""}b` : "";
}
