// The set list: its order, what is skipped tonight, and the way to each cue.

import { counted, setText } from "../dom.js";
import { keyText } from "../state.js";
import { hasSong, openCue, openNewCue, songLink } from "./cue-form.js";
import { allowDragging } from "./dragging.js";
import { icon } from "./icons.js";
import { byName, sourcesOf, titleOf } from "./library.js";
import { connection, daemonCues } from "./live.js";
import { listTitle, openLists, playList } from "./named-lists.js";
import { addSong, unusedSongs } from "./new-cues.js";
import { openRenumbering, renumberings } from "./renumber.js";
import { numberOf, show } from "./show.js";
import { findNextTempo, ownTempo } from "./tempos.js";
import { attempt, button, fillRows, h, notify, openPanel } from "./ui.js";
import { dropZone, takeDrops } from "./uploads.js";

const CATCH_UP_MS = 3000; // the page hears of the file and of the daemon by different ways
const KEPT_NUMBERS = "Moved. Cues keep their numbers, since desks call them by those. Renumber puts them in order.";

let scrollTop = 0; // kept while a song is being edited

export function mount(root, number) {
  const chooser = button(" ", openLists, { kind: "quiet chooser" });
  const count = h("span.hint");
  const banner = h(".banner", { hidden: true });
  const list = h("ol.cues", { "aria-label": "Cues" });
  const empty = dropZone({ makesCues: true });
  const scroller = h(".scroll", {}, banner, list, empty);
  const reloader = button("Reload to use", reload, { kind: "reloader" });
  reloader.title = "The show still plays an older order. The file was changed outside the editor.";
  const renumberer = button("Renumber", openRenumbering, { kind: "quiet renumberer" });
  reloader.hidden = true;
  root.append(h(".toolbar", {}, chooser, h(".between", {}, count, renumberer, reloader), button("Add", openAdding, { kind: "primary", icon: "add" })), scroller);
  let roles = new Map();
  let inStepAt = performance.now();

  function draw() {
    const skipped = show.cues.filter((cue) => cue.skip).length;
    setText(chooser.firstChild, show.list ? listTitle(show.list) : "Set list");
    setText(count, counted(show.cues.length, "cue") + (skipped ? `, ${skipped} skipped` : ""));
    renumberer.hidden = !renumberings().length;
    drawBanner(banner);
    if (!isMoving()) fillRows(list, show.cues, numberOf, rowOf);
    empty.hidden = show.cues.length > 0;
    markRoles();
    showTempos();
  }

  /** In the rows that are there, since a finger may be on one. */
  function showTempos() {
    if (!list.isConnected) return;
    const tempos = new Map(show.cues.map((cue) => [numberOf(cue), ownTempo(cue)]));
    for (const row of list.children) {
      const tempo = tempos.get(row.dataset.key);
      setText(row.querySelector(".tempo"), tempo ? `${tempo} bpm · ` : "");
    }
    findNextTempo(showTempos);
  }

  function markRoles() {
    const plays = show.isListPlaying;
    for (const row of list.children) {
      const [role = "", word = ""] = (plays && roles.get(row.dataset.key)) || [];
      if (row.dataset.role !== role) row.dataset.role = role;
      setText(row.querySelector("small"), word);
    }
  }

  const mayStart = () => {
    if (show.barrier) notify(show.barrier);
    return !show.barrier;
  };
  const isMoving = allowDragging(list, scroller, { mayStart, move: saveMove, onSettled: draw });
  const stopTakingDrops = takeDrops(() => ({ makesCues: true }));
  draw();
  scroller.scrollTop = scrollTop;
  if (number) openCue(number);

  return {
    show: draw,
    frame(frame) {
      if (!frame || isInStep()) inStepAt = performance.now();
      reloader.hidden = performance.now() - inStepAt < CATCH_UP_MS;
      const now = rolesIn(frame?.status);
      if (String([...now]) === String([...roles])) return;
      roles = now;
      markRoles();
    },
    leave() {
      scrollTop = scroller.scrollTop;
      stopTakingDrops();
    },
  };
}

/** Whether the daemon has the cues of the file, in its order. A file changed by hand needs a reload. */
function isInStep() {
  if (!daemonCues || !show.isListPlaying) return true;
  const wanted = show.cues.filter((cue) => !cue.skip);
  return wanted.length === daemonCues.length && wanted.every((cue, n) => numberOf(cue) === numberOf(daemonCues[n]));
}

function reload() {
  show.checkOpen();
  connection.send("Reload", "/tsq/reload");
}

/** The cue goes after the one that is above its row, even if the list has changed meanwhile. */
function saveMove(row) {
  const above = row.previousElementSibling?.dataset.key;
  const operations = () => {
    const [from, after] = [show.indexOf(row.dataset.key), above ? show.indexOf(above) : -1];
    return [{ op: "move", path: ["cues", from], to: after < from ? after + 1 : after }];
  };
  return attempt(async () => {
    const wasInOrder = !renumberings().length;
    const { notes, reloaded } = await show.editList(`Move ${row.dataset.title}`, operations);
    if (reloaded && wasInOrder && renumberings().length) notify([KEPT_NUMBERS, ...notes].join("\n"), "good");
  });
}

/** A class and a word for each cue that is doing something. The later entry counts. */
function rolesIn(status) {
  if (!status) return new Map();
  const running = [status, ...status.layers].filter((each) => each.cue && each.state !== "stopped");
  return new Map([
    ...status.left_out.map((cue) => [numberOf(cue), ["damaged", "left out"]]),
    ...(status.standby ? [[numberOf(status.standby), ["standby", "standby"]]] : []),
    ...status.waits.map((cue) => [numberOf(cue), ["current", "waits"]]),
    ...running.map(({ cue, state }) => [numberOf(cue), ["current", state]]),
  ]);
}

function drawBanner(banner) {
  const { list, state } = show;
  const problem = [state.settings, list].find((each) => each?.problem);
  const isAside = list && list.file !== state.playing;
  const text = problem ? `${problem.file}: ${problem.problem.message}` : (list?.read_only ?? (isAside ? "This is not the list that plays." : ""));
  if (banner.dataset.text === text) return;
  Object.assign(banner, { hidden: !text, className: problem ? "banner bad" : "banner" }).dataset.text = text;
  banner.replaceChildren(h("span.selectable", {}, text), ...(isAside && !problem ? [button("Play this list", () => playList(show.list))] : []));
}

function rowOf(cue) {
  const title = `${cue.number} ${titleOf(cue)}`;
  const skip = () => show.setCue(cue.number, { skip: cue.skip ? null : true }, `${cue.skip ? "Put back" : "Skip"} ${title}`);
  const skipButton = button(cue.skip ? "Skipped" : "Skip", skip, { kind: "quiet skip", name: `Skip ${title}` });
  skipButton.setAttribute("aria-pressed", Boolean(cue.skip));
  const words = h("span.words", {}, h("bdi", {}, titleOf(cue)), h("span.hint", {}, h("small"), h("span.tempo"), h("bdi", {}, summaryOf(cue))));
  const row = h(
    cue.skip ? "li.skipped" : "li",
    {},
    h("button.grip.quiet", { "aria-label": `Move ${title}`, title: "Drag, or use the arrow keys" }, icon("grip")),
    h("button.open", { "aria-label": title, onclick: () => openCue(cue.number) }, h("span.number", {}, String(cue.number)), words),
    hasSong(cue) && h("a.button.quiet.song", { href: songLink(cue), "aria-label": `Sections and lights of ${title}`, title: "Waveform, sections and lights" }, icon("audio"), h("span", {}, "Song")),
    skipButton,
  );
  row.dataset.title = title;
  return row;
}

function summaryOf(cue) {
  const sections = typeof cue.sections === "string" && counted(cue.sections.split(",").length, "section");
  return [
    cue.hotkey && "hotkey",
    cue.layer && `on ${cue.layer}`,
    keyText(cue),
    cue.bpm && `set to ${cue.bpm} bpm`,
    sections,
    cue.loop && "loops",
    cue.then === "continue" && "continues",
    sourcesOf(cue).filter((source) => source !== titleOf(cue)).join(" + "),
  ].filter(Boolean).join(" · ");
}

function openAdding() {
  const unused = h("ul.rows");
  const heading = h("h2", {}, "Already uploaded");
  const other = button("Fill in a cue by hand", () => openNewCue());
  const panel = openPanel("Add to the set list", dropZone({ makesCues: true, onStart: () => panel.close() }), heading, unused, other);
  const offered = new Set(); // a song that is added keeps its row, so that the next does not slide under the finger
  const rowOfSong = ({ name, isAdded }) => {
    const add = isAdded ? h("small.plays", {}, "added") : button("Add", () => addSong(name), { name: `Add ${name}` });
    return h("li", {}, h("bdi.name", {}, name), add);
  };
  panel.show = () => {
    const left = new Set(unusedSongs().sort(byName));
    for (const name of left) offered.add(name);
    fillRows(unused, [...offered].map((name) => ({ name, isAdded: !left.has(name) })), ({ name }) => name, rowOfSong);
    heading.hidden = !offered.size;
  };
  panel.show();
}
