// The sound of all a song's stems as one outline. It is fetched a minute of a stem at a time.

const RATE = 200; // peaks a second
const MOST_STEMS = 16;
const MOST_SECONDS = 4 * 3600;
const AUDIBLE = 0.06; // of the highest peak

export class Waveform {
  isLoading = false;
  #power = new Float32Array(0);
  #highest = 0;
  #stems = "";
  #wholeParts = 0; // those that have come of every stem

  /** `fetchPart(stem, part)` asks the server. */
  constructor(fetchPart, onGrown) {
    Object.assign(this, { fetchPart, onGrown });
  }

  async load({ stems, duration }) {
    const wanted = JSON.stringify(stems);
    if (wanted === this.#stems) return;
    [this.#stems, this.#highest, this.#wholeParts, this.isLoading] = [wanted, 0, 0, true];
    const power = (this.#power = new Float32Array(Math.min(duration, MOST_SECONDS) * RATE + 1));
    // A click would hide the shape of the music.
    const heard = stems.some((stem) => !stem.role) ? [...stems.keys()].filter((at) => !stems[at].role) : [...stems.keys()];
    let waiting = heard.slice(0, MOST_STEMS);
    for (let part = 0; waiting.length && part < MOST_SECONDS / 60; part++) {
      for (const stem of waiting) {
        const answer = await this.fetchPart(stem, part).catch(() => null);
        if (power !== this.#power) return;
        if (answer) this.#add(answer);
        else this.#stems = ""; // tried again at the next change
        if (!answer || answer.is_last) waiting = waiting.filter((each) => each !== stem);
      }
      this.#wholeParts++;
    }
    this.isLoading = false;
    this.onGrown();
  }

  forget() {
    this.#power = new Float32Array(0);
  }

  /** The highest peak between two times, from 0 to 1. */
  peak(from, to) {
    let most = 0;
    const first = Math.floor(from * RATE);
    const end = Math.min(Math.max(Math.floor(to * RATE), first + 1), this.#power.length);
    for (let at = Math.max(first, 0); at < end; at++) most = Math.max(most, this.#power[at]);
    return most && Math.sqrt(most / this.#highest);
  }

  firstSound() {
    const at = this.#power.findIndex((each) => each > this.#highest * AUDIBLE ** 2);
    return at < 0 || !this.#wholeParts ? null : at / RATE;
  }

  #add({ start, peaks }) {
    const [bytes, first] = [atob(peaks), Math.round(start * RATE)];
    for (let at = Math.max(-first, 0); at < bytes.length && first + at < this.#power.length; at++) {
      this.#power[first + at] += bytes.charCodeAt(at) ** 2;
      this.#highest = Math.max(this.#highest, this.#power[first + at]);
    }
    this.onGrown();
  }
}
