// GO, pause, stop, fade, panic, arm and blackout, by finger and by key.

import { $, clockText, setText } from "./dom.js";

const DOUBLE_TAP_MS = 500;
const HOLD_MS = 800;
const SHORT_HOLD_MS = 400;
const STALE_PRESS_MS = 500;
const ACTIVATING_KEYS = [" ", "Enter"];

export class Transport {
  constructor(connection, { onGo, onNotice }) {
    Object.assign(this, { connection, onGo, onNotice });
    const go = this.#once("GO", () => this.#go());
    const playOrPause = this.#once("Play or pause", () => this.#playOrPause());
    $("#go").onclick = go;
    $("#pause").onclick = playOrPause;
    onHold($("#stop"), () => connection.send("Stop", "/tsq/stop"), SHORT_HOLD_MS);
    onHold($("#fade"), () => connection.send("Fade", "/tsq/fade"), SHORT_HOLD_MS);
    onHold($("#panic"), () => connection.send("Panic", "/tsq/panic") && onNotice("Panic was sent."));
    onHold($("#arm"), () => connection.send("Arm", "/tsq/arm"));
    onHold($("#lights-off"), () => connection.send("Blackout", "/tsq/blackout", 1));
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
    const remarks = [
      standby?.key && `key ${standby.key > 0 ? "+" : ""}${standby.key}`,
      standby && !pulse.standby_ready && "not loaded",
      work && (work.problem ? "stems missing" : `preparing stems, ${work.done} of ${work.total}`),
      start != null && `from ${clockText(start)}`,
    ];
    $("#standby").classList.toggle("moved", start != null);
    setText("#pause", isPlaying(status) ? "Pause" : "Play");
    setText("#standby-label", ["Standby", ...remarks].filter(Boolean).join(" · "));
    setText("#standby-notes", standby?.notes ?? "");
    setText("#standby-number", standby?.number ?? "");
    setText("#standby-name", standby?.name ?? "No cue");
  }

  enable(isLive) {
    $("#go").disabled = !(isLive && this.connection.frame.status.standby);
  }

  #go() {
    const { status, pulse } = this.connection.frame ?? {};
    if (status && !status.standby) return this.onNotice("No cue is on standby.");
    if (this.connection.send("GO", "/tsq/fresh/go", pulse?.clock, status?.standby.number)) {
      this.onGo();
    }
  }

  #playOrPause() {
    const { status, pulse } = this.connection.frame ?? {};
    if (status && isPlaying(status)) this.connection.send("Pause", "/tsq/pause");
    else this.connection.send("Play", "/tsq/fresh/play", pulse?.clock);
  }

  /** Drops the second of a double tap, and a press that waited while the browser was frozen. */
  #once(label, act) {
    let lastAt = -Infinity;
    return ({ timeStamp }) => {
      if (timeStamp - lastAt < DOUBLE_TAP_MS) return;
      lastAt = timeStamp;
      if (performance.now() - timeStamp < STALE_PRESS_MS) act();
      else this.onNotice(`${label} was not sent: this device was held up.`);
    };
  }
}

const isPlaying = (status) => [status, ...(status.layers ?? [])].some((layer) => layer.state === "playing");

function onHold(button, act, holdMs = HOLD_MS) {
  let timer;
  const release = () => {
    clearTimeout(timer);
    button.classList.remove("held");
  };
  const press = () => {
    release();
    button.classList.add("held");
    timer = setTimeout(() => {
      release();
      act();
    }, holdMs);
  };
  button.style.setProperty("--hold", `${holdMs}ms`);
  button.onpointerdown = (event) => {
    button.releasePointerCapture(event.pointerId); // so that sliding off calls it off
    if (event.button === 0) press();
  };
  button.onkeydown = (event) => {
    if (ACTIVATING_KEYS.includes(event.key) && !event.repeat) press();
  };
  button.onpointerup = button.onpointerleave = button.onpointercancel = release;
  button.onkeyup = button.onblur = release;
  button.oncontextmenu = (event) => event.preventDefault();
}

/** These keys act while no control has the focus. Only Tab gives one the focus; Escape ends it. */
function listenToKeys(actions) {
  addEventListener("mousedown", (event) => {
    if (!event.target.closest("button, #picture") || event.target.closest("dialog")) return;
    event.preventDefault();
    document.activeElement.blur();
  });
  addEventListener("keydown", (event) => {
    if ($("#login").open || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") document.activeElement.blur();
    if (event.repeat && ACTIVATING_KEYS.includes(event.key)) event.preventDefault();
    if (document.activeElement !== document.body || !actions[event.key]) return;
    event.preventDefault();
    if (!event.repeat) actions[event.key](event);
  });
}
