// The running cue, the clocks, and the state of the daemon and of the way to it.

import { $, clockText, setText } from "./dom.js";

const SOON_SECONDS = 5;
const TROUBLES = {
  "no-server": () => ["No connection", "The show may be running on. Trying again."],
  "no-daemon": (daemon) => ["The daemon is gone", `Nothing answers at ${daemon}. Trying again.`],
  silent: () => ["The daemon is not answering", "Waiting for it."],
  full: () => ["Too many consoles are open", "Close one. Trying again."],
};

export function showNow({ status }) {
  const { cue, file } = status;
  document.body.dataset.armed = status.armed ?? true;
  $("#disarmed").hidden = status.armed !== false;
  setText("#cue-number", cue?.number ?? "");
  setText("#cue-name", cue?.name ?? file ?? "Nothing is loaded");
  setText("#file", cue ? (file ?? "") : "");
  setText("#marker", status.marker ? `▸ ${status.marker}` : "");
  setText("#loaded", status.next_file ? `Loaded next: ${status.next_file}` : "");
  setText("#time-label", status.pre_wait ? "Starts in" : "Time");
  setText("#notes", cue?.notes ?? "");
  showNext("#next-marker", status.next_marker);
  showNext("#next-send", status.next_send);
  showSync(status.sync);
}

/** The clocks are blank unless they are live. */
export function showLink(state, frame, daemon) {
  const status = state === "live" ? frame.status : null;
  document.body.dataset.link = state;
  document.body.dataset.state = status?.state ?? "";
  setText("#state", (status?.fade != null ? "fading" : status?.state) ?? (state === "connecting" ? "Connecting" : "Offline"));
  const [title, advice] = TROUBLES[state]?.(daemon) ?? ["", ""];
  $("#lost").hidden = !title;
  setText("#lost b", title);
  setText("#lost span", advice);
  if (!status) $("#disarmed").hidden = true;
  showClocks(status?.file ? status : null, frame?.pulse.cue_rate ?? 1);
}

function showClocks(status, cueRate) {
  const left = status && Math.max(status.duration - status.position, 0) / status.rate / cueRate;
  setText("#time", status ? clockText(status.pre_wait || status.position, true) : "–");
  setText("#left", status ? `−${clockText(Math.ceil(left))}` : "–");
  setText("#bar", status?.bar ? `${status.bar} · ${status.beat}` : "–");
  setText("#tempo", status?.tempo ? String(Number(status.tempo.toFixed(1))) : "–");
  $("#clocks").classList.toggle("long", status?.duration >= 3600 || status?.bar > 999);
}

function showNext(selector, next) {
  const row = $(selector);
  row.classList.toggle("soon", next?.in < SOON_SECONDS);
  setText(row.firstElementChild, next ? clockText(Math.ceil(next.in)) : "");
  setText(row.lastElementChild, next?.name ?? "");
}

function showSync(sync) {
  const chip = $("#sync");
  chip.hidden = !sync;
  if (!sync) return;
  const offset = sync.locked && sync.offset_ms != null ? ` ${sync.offset_ms.toFixed(1)} ms` : "";
  chip.className = `chip ${sync.locked ? "good" : sync.state === "off" ? "" : "bad"}`;
  setText(chip, `${sync.source.toUpperCase()} ${sync.state}${offset}`);
}
