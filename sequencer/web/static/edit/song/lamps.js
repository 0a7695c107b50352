// The drawn rig: at the cursor, along with what plays, or for a few silent seconds after a change.

import { setText } from "../../dom.js";
import { showLamps } from "../../rig.js";
import { h } from "../ui.js";

const PREVIEW_SECONDS = 4;
const USED_SHARE = 0.75; // of the frames in hand, when more are asked for

const wholeMs = (time) => Math.floor(time * 1000);

export class Lamps {
  #strip = null; // frames of one view of the song, from `start` on
  #isAsking = false;
  #playhead = null;
  #previewFrom = null;

  constructor(song, onPreview) {
    Object.assign(this, { song, onPreview });
    [this.list, this.place, this.note] = [h("ul.song-lamps"), h("span"), h("p.hint")];
    this.preview = h("button.quiet", { onclick: () => this.play(), title: "Shows the next seconds here, and sends nothing" }, "Preview");
    this.node = h("section.song-rig", { "aria-label": "Lights" }, h("header", {}, h("h2", {}, "Lights ", this.place), this.preview), this.list, this.note);
  }

  /** Null while nothing plays. */
  follow(playhead) {
    this.#playhead = playhead;
    this.show();
  }

  play() {
    const from = (this.#previewFrom = { time: this.song.cursor, since: null });
    const step = () => {
      if (this.#previewFrom !== from) return;
      this.show();
      this.onPreview(this.#previewFrom && this.#time());
      requestAnimationFrame(step);
    };
    step();
  }

  stop() {
    if (this.#previewFrom) this.onPreview(null);
    this.#previewFrom = null;
  }

  show() {
    const { song } = this;
    const { fixtures, has_output: hasOutput } = song.view.rig;
    const canShow = fixtures.length > 0 && hasOutput && !song.view.problem;
    const from = this.#previewFrom;
    if (from && (!canShow || song.trouble || from.time !== song.cursor || this.#time() > from.time + PREVIEW_SECONDS)) this.stop();
    [this.list.hidden, this.note.hidden, this.preview.disabled] = [!canShow, canShow, !canShow];
    if (!canShow) return this.#explain();
    const time = this.#time();
    const strip = song.isSaved && !song.trouble && this.#strip?.view === song.view ? this.#strip : null;
    const at = strip && Math.floor((time - strip.start) / strip.step);
    const isMoving = this.#playhead !== null || Boolean(this.#previewFrom);
    const lamps = strip && (isMoving || strip.start === wholeMs(time) / 1000) && strip.frames[at];
    const isEnough = lamps && (!isMoving || (strip.isFull && at < strip.frames.length * USED_SHARE));
    this.list.classList.toggle("stale", !lamps);
    if (lamps) {
      showLamps(this.list, lamps, strip.more);
      setText(this.place, `at ${song.grid.beatLabel(time)}`);
    }
    if (from && lamps && strip.isFull) from.since ??= performance.now();
    if (!isEnough && song.isSaved && !song.trouble) this.#ask(time, isMoving);
  }

  #time() {
    const from = this.#previewFrom;
    return this.#playhead ?? (from?.since ? from.time + (performance.now() - from.since) / 1000 : this.song.cursor);
  }

  async #ask(time, isFull) {
    if (this.#isAsking) return;
    this.#isAsking = true;
    const [{ view }, at] = [this.song, wholeMs(time)];
    const answer = await this.song.ask("lamps", { at, frames: isFull ? 80 : 1 }).catch(() => null);
    const hasFrames = answer?.frames.length > 0;
    if (hasFrames) this.#strip = { ...answer, view, start: at / 1000, isFull };
    else await new Promise((done) => setTimeout(done, 1000));
    this.#isAsking = false;
    if (this.node.isConnected) this.show();
  }

  #explain() {
    const { rig, problem } = this.song.view;
    const lacking = rig.has_output ? "fixtures" : rig.fixtures.length ? "a DMX output" : "a DMX output and fixtures";
    const link = h("a", { href: "#/rig" }, `Add ${lacking}`);
    setText(this.place, "");
    if (problem && rig.has_output && rig.fixtures.length) setText(this.note, "They are drawn once the song can be played.");
    else if (this.note.firstElementChild?.textContent !== link.textContent) this.note.replaceChildren(link, " to see the lights here.");
  }
}
