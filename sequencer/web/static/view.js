// Which seconds of the file the picture shows.

import { clamp } from "./dom.js";

const SHORTEST_SECONDS = 8;
const TURNS_AT = 0.9; // of the width
const TURNS_TO = 0.1;

export class View {
  start = 0;
  span = 1;
  follows = true;
  #duration = 1;

  constructor(onChange) {
    this.onChange = onChange;
  }

  get isZoomed() {
    return this.span < this.#duration;
  }

  /** The zoom is kept from one file to the next. */
  setDuration(duration) {
    const span = this.isZoomed ? this.span : Infinity;
    this.#duration = duration || 1;
    this.#show(0, span, true);
  }

  zoom(factor, around) {
    const centre = this.share(around) >= 0 && this.share(around) <= 1 ? around : this.timeAt(0.5);
    const span = clamp(this.span / factor, SHORTEST_SECONDS, this.#duration);
    this.#show(centre - this.share(centre) * span, span);
  }

  pan(share) {
    this.follows &&= !this.isZoomed;
    this.#show(this.start + share * this.span, this.span);
  }

  /** Turns a page, since a picture that slides cannot be read or tapped. */
  follow(time) {
    const share = this.share(time);
    if (this.follows && (share < 0 || share > TURNS_AT)) this.#show(time - TURNS_TO * this.span, this.span);
  }

  share(time) {
    return (time - this.start) / this.span;
  }

  timeAt(share) {
    return this.start + share * this.span;
  }

  #show(start, span, always = false) {
    const before = `${this.start} ${this.span}`;
    this.span = Math.min(span, this.#duration);
    this.start = clamp(start, 0, this.#duration - this.span);
    if (always || before !== `${this.start} ${this.span}`) this.onChange();
  }
}
