// GO, pause, stop, fade, panic, arm and blackout, by finger and by key.

import { $, clockText, setText } from "./dom.js";
import { listenToKeys } from "./keys.js";
import { notify } from "./notice.js";
import { HOLD_MS, SHORT_HOLD_MS, once, onHold } from "./presses.js";
import { keyText, overallState } from "./state.js";

export class Transport {
  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    const go = once("GO", () => this.#go());
    const playOrPause = once("Play or pause", () => this.#playOrPause());
    $("#go").onclick = go;
    $("#pause").onclick = playOrPause;
    onHold($("#stop"), () => connection.send("Stop", "/tsq/stop"), SHORT_HOLD_MS);
    onHold($("#fade"), () => this.#fade(), SHORT_HOLD_MS);
    onHold($("#panic"), () => connection.send("Panic", "/tsq/panic") && notify("Panic was sent."), HOLD_MS);
    onHold($("#arm"), () => connection.send("Arm", "/tsq/arm"), HOLD_MS);
    onHold($("#lights-off"), () => connection.send("Blackout", "/tsq/blackout", 1), HOLD_MS);
    onHold($("#lights-on"), () => connection.send("Lights on", "/tsq/blackout", 0), SHORT_HOLD_MS);
    listenToKeys({
      " ": go,
      p: playOrPause,
      ArrowUp: () => connection.adjust("Previous", "/tsq/previous"),
      ArrowDown: () => connection.adjust("Next", "/tsq/next"),
    });
  }

  show({ status, pulse }) {
    const { standby, standby_start: start } = status;
    const work = standby && status.preparing?.cue === standby.number && status.preparing;
    const [bar, beat] = pulse.standby_bar ?? [];
    const remarks = [
      keyText(standby),
      standby && !pulse.standby_ready && "not loaded",
      work && (work.problem ? "stems missing" : `preparing stems, ${work.done} of ${work.total}`),
      start != null && `from ${bar ? `bar ${bar}${beat > 1 ? `.${beat}` : ""}` : clockText(start)}`,
    ];
    const notes = standby?.notes ?? "";
    if (notes !== $("#standby-notes").textContent) $("#standby-notes").scrollTop = 0;
    $("#standby").classList.toggle("moved", start != null);
    setText("#pause", overallState(status) === "playing" ? "Pause" : "Play");
    setText("#fade bdi", hasOnlyLayers(status) ? "Fade all" : "Fade");
    setText("#standby-label", ["Standby", ...remarks].filter(Boolean).join(" · "));
    setText("#standby-notes", notes);
    setText("#standby-number", standby?.number ?? "");
    setText("#standby-name", standby?.name ?? "No cue");
  }

  enable(isLive) {
    $("#go").disabled = !(isLive && this.connection.frame.status.standby);
  }

  #go() {
    const { status, pulse } = this.connection.frame ?? {};
    if (status && !status.standby) return notify("No cue is on standby.");
    if (this.connection.send("GO", "/tsq/fresh/go", pulse?.clock, status?.standby.number)) this.lock.set(true);
  }

  #playOrPause() {
    const { status, pulse } = this.connection.frame ?? {};
    if (status && overallState(status) === "playing") this.connection.send("Pause", "/tsq/pause");
    else this.connection.send("Play", "/tsq/fresh/play", pulse?.clock);
  }

  #fade() {
    const status = this.connection.frame?.status;
    const layers = status && hasOnlyLayers(status) ? status.layers : [];
    for (const address of ["/tsq/fade", ...layers.map(({ name }) => `/tsq/layer/${name}/fade`)]) {
      this.connection.send("Fade", address);
    }
  }
}

const hasOnlyLayers = (status) => status.state === "stopped" && status.layers.length > 0;
