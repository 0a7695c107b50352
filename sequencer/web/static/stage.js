// The page for the players. It only looks: its WebSocket takes no commands.

import { $, counted, countdown, element, setText } from "./dom.js";
import { connectPlayer } from "./player-page.js";
import { keyText, queuedText, secondsLeft } from "./state.js";
import { Words } from "./words.js";

const MOST_DOTS = 16;
const SOON_SECONDS = 4;

const connection = connectPlayer({ onFrame });
const words = new Words();
let cues = [];
let beatTimer;

function onFrame(frame) {
  const { status, documents } = frame;
  const { cue, file, state, section, queued } = status;
  cues = documents.setlist?.cues ?? cues;
  document.body.dataset.state = state;
  setText("#song", cue?.name ?? file ?? "");
  setText("#key", keyText(cue));
  setText("#clock", state === "playing" ? `−${countdown(secondsLeft(frame))}` : state);
  setText("#section", status.pre_wait ? `Starts in ${Math.ceil(status.pre_wait)}` : (section?.name ?? ""));
  setText("#queued bdi", queued ? queuedText(queued) : status.loop ? "Looping" : "");
  setText("#next-song", nextSong(status)?.name ?? "–");
  showWayToNext(status);
  showBeat(frame);
  words.show(frame);
}

/** Effects, and cues that only act, are no songs. */
function nextSong({ cue, standby }) {
  const running = cues.findIndex(({ number }) => number === cue?.number);
  const first = cues[running]?.continues ? running + 1 : cues.findIndex(({ number }) => number === standby?.number);
  const isSong = (each) => !(each.layer || each.hotkey || each.left_out) && each.has_file !== false;
  return first < 0 ? null : cues.slice(first).find(isSong);
}

function showWayToNext({ section, next_section: next }) {
  const bars = section?.bars_left;
  setText("#to-next b", section ? (bars == null ? countdown(section.ends_in) : counted(bars, "bar")) : "");
  setText("#to-next bdi", section ? `to ${next ? next.name || "the top" : "the end"}` : "");
  $("#to-next").classList.toggle("soon", bars == null ? section?.ends_in < SOON_SECONDS : bars <= 1);
}

/** Frames come ten times a second, which is too coarse for a beat, so the next one is timed here. */
function showBeat({ status, pulse: { beats } }) {
  clearTimeout(beatTimer);
  const dots = $("#beats");
  const count = beats?.in_bar <= MOST_DOTS ? beats.in_bar : 0;
  if (dots.children.length !== count) dots.replaceChildren(...Array.from({ length: count }, () => element("span")));
  const isMoving = status.state === "playing" && !status.pre_wait;
  const light = (beat) => [...dots.children].forEach((dot, at) => dot.classList.toggle("lit", at + 1 === beat));
  setText("#bar", status.bar ? `bar ${status.bar}${count ? "" : ` · ${status.beat}`}` : "");
  if (!count) return;
  // A frame that was made just before the beat must not take it back.
  const dueMs = beats.next_in * 1000 - connection.ageMs;
  const next = (status.beat % count) + 1;
  light(isMoving && dueMs <= 0 ? next : status.beat);
  if (isMoving && dueMs > 0) beatTimer = setTimeout(() => light(next), dueMs);
}
