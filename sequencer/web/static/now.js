// The running cue, the clocks, and the state of the daemon and of the way to it.

import { $, clockText, countdown, setText, showLost } from "./dom.js";
import { linkTrouble, overallState, secondsLeft } from "./state.js";

const SOON_SECONDS = 5;

/** The main layer has the title and the clocks, unless it is idle while another layer runs. */
function leading(frame, isLocked) {
  const { status } = frame;
  const isIdle = status.state === "stopped" && (!status.file || (status.cue && isLocked));
  const layer = isIdle && status.layers.at(-1);
  if (layer) return { ...layer, file: `on layer ${layer.name}` };
  return { ...status, left: secondsLeft(frame) };
}

export function showNow(frame, isLocked) {
  const { cue, file, marker, next_marker: nextMarker, next_send: nextSend } = leading(frame, isLocked);
  setText("#cue-number", cue?.number ?? "");
  setText("#cue-name", cue?.name ?? file ?? "Nothing is loaded");
  setText("#file", cue ? (file ?? "") : "");
  setText("#marker", marker ? `▸ ${marker}` : "");
  showNext("#next-marker", nextMarker);
  showNext("#next-send", nextSend);
}

/** The clocks are blank unless they are live. */
export function showLink({ state, frame, daemon }, isLocked) {
  const status = state === "live" ? frame.status : null;
  const overall = status ? overallState(status) : "";
  const playing = status ? [status, ...status.layers].filter((each) => each.state === "playing") : [];
  const isFading = status?.fade != null || (playing.length > 0 && playing.every((each) => each.fade != null));
  const { dataset } = document.body;
  if (dataset.link !== state || dataset.state !== overall) Object.assign(dataset, { link: state, state: overall });
  setText("#state", isFading ? "fading" : overall || (state === "connecting" ? "Connecting" : "Offline"));
  showLost(linkTrouble(state, daemon));
  const shown = status && leading(frame, isLocked);
  showClocks(shown?.file ? shown : null);
}

function showClocks(place) {
  setText("#time-label", place?.pre_wait ? "Starts in" : "Time");
  setText("#time", place ? clockText(place.pre_wait || place.position, true) : "–");
  setText("#left", place ? `−${countdown(place.left)}` : "–");
  setText("#bar", place?.bar ? `${place.bar} · ${place.beat}` : "–");
  setText("#tempo", place?.tempo ? String(Number(place.tempo.toFixed(1))) : "–");
  $("#clocks").classList.toggle("long", place?.duration >= 3600 || place?.bar > 999);
}

function showNext(selector, next) {
  const row = $(selector);
  row.classList.toggle("soon", next?.in < SOON_SECONDS);
  setText(row.firstElementChild, next ? countdown(next.in) : "");
  setText(row.lastElementChild, next?.name ?? "");
}
