// Plays the song from the cursor, through the daemon and the show's own outputs.
//
// 1. It starts only when nothing at all is playing, paused or waiting.
// 2. It stops only what it started. After any other GO, what runs is the show's.
// 3. It puts the standby back, and never runs on into the next cue.

import { setText } from "../../dom.js";
import { DOUBLE_TAP_MS } from "../../taps.js";
import { once } from "../../presses.js";
import { overallState } from "../../state.js";
import { icon } from "../icons.js";
import { connection } from "../live.js";
import { show } from "../show.js";
import { h, notify } from "../ui.js";

const START_MS = 5000;
const LAST_SECONDS = 0.5;

export class Listen {
  #frame = null;
  #asked = null; // a start that no frame has shown yet
  #ownGo = null;
  #stoppedAt = -Infinity;

  constructor(song) {
    [this.song, this.word] = [song, h("span")];
    const start = once("Listen", () => this.#start());
    this.node = h("button.song-listen", { title: "Plays from the cursor, through the show's outputs" }, icon("play"), this.word);
    this.node.onclick = (event) => {
      if (this.#isOwn) {
        this.#stoppedAt = event.timeStamp;
        this.stop();
      } else if (this.#refusal()) notify(this.#refusal(), "bad");
      else if (event.timeStamp - this.#stoppedAt > DOUBLE_TAP_MS) start(event);
    };
    this.show(null);
  }

  /** Returns where in this song the daemon is, or null if it is not playing it. */
  show(frame) {
    this.#frame = frame;
    const run = frame && this.#run();
    if (this.#asked && frame && frame.pulse.last_go !== this.#asked.lastGo) {
      if (run && performance.now() - this.#asked.at < START_MS) this.#ownGo = frame.pulse.last_go;
      this.#asked = null;
    }
    if (frame && (frame.pulse.last_go !== this.#ownGo || run?.state !== "playing")) this.#ownGo = null;
    if (this.#isOwn && this.song.keys.then && run.duration - run.position < LAST_SECONDS) this.stop();
    setText(this.word, this.#isOwn ? "Stop" : "Listen");
    this.node.classList.toggle("playing", this.#isOwn);
    this.node.setAttribute("aria-disabled", !this.#isOwn && Boolean(this.#refusal()));
    return run?.state === "playing" ? run.position : null;
  }

  stop() {
    if (this.#isOwn && connection.send("Stop", `/tsq/layer/${this.#run().name ?? "main"}/stop`)) this.#ownGo = null;
  }

  get #isOwn() {
    return Boolean(this.#frame) && this.#ownGo !== null;
  }

  /** The status of the layer that has this cue. */
  #run() {
    const { status } = this.#frame;
    if (!show.isListPlaying) return null;
    return [status, ...status.layers].find((each) => each.cue?.number === this.song.view?.number);
  }

  #refusal() {
    if (!this.#frame || !this.song.view) return "The player is not connected.";
    if (overallState(this.#frame.status) !== "stopped") return "The show is running, and listening would cut it. Stop it at the console first.";
    if (!show.isListPlaying) return "This set list is not the one that plays.";
    if (this.song.keys.skip) return "This cue is skipped tonight.";
    if (!this.song.isSaved) return "The last change is still being saved.";
    return "";
  }

  #start() {
    const { status, pulse } = this.#frame;
    const { cursor, view } = this.song;
    const { number } = view;
    const send = (...command) => connection.send("Listen", ...command);
    if (!send("/tsq/cue", number)) return;
    if (cursor > 0 && cursor < view.duration) send("/tsq/standby/seek", cursor.toFixed(6));
    send("/tsq/fresh/go", pulse.clock, number);
    if (status.standby) send("/tsq/cue", status.standby.number);
    if (status.standby_start !== null) send("/tsq/standby/seek", status.standby_start);
    this.#asked = { lastGo: pulse.last_go, at: performance.now() };
  }
}
