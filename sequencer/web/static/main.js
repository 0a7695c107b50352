// Joins the parts of the console to the connection.

import { Alerts } from "./alerts.js";
import { Connection } from "./connection.js";
import { $ } from "./dom.js";
import { EditorLink } from "./editor-link.js";
import { showHealth } from "./health.js";
import { showHistory } from "./history.js";
import { freeKeys } from "./keys.js";
import { Library } from "./library.js";
import { Lists } from "./lists.js";
import { Lock } from "./lock.js";
import { askForToken, knownToken } from "./login.js";
import { notify } from "./notice.js";
import { showLink, showNow } from "./now.js";
import { Hotkeys, Sections } from "./pads.js";
import { Rehearsal, showReloaded } from "./rehearsal.js";
import { showRig } from "./rig.js";
import { Running } from "./running.js";
import { Score } from "./score.js";
import { Seeking } from "./seeking.js";
import { Spare } from "./spare.js";
import { keepSteady } from "./steady.js";
import { Tabs } from "./tabs.js";
import { Transport } from "./transport.js";
import { Warnings } from "./warnings.js";

const connection = new Connection("/console", { onFrame, onState, onTokenNeeded, onNotice: notify, onReloaded: showReloaded });
const lock = new Lock();
const score = new Score(connection, lock);
const library = new Library(connection, lock);
const tabs = new Tabs((name) => name === "library" && library.refresh());
const transport = new Transport(connection, lock);
const parts = [
  lock,
  score,
  new Lists(connection, lock),
  library,
  transport,
  new Running(connection, lock),
  new Sections(connection, lock),
  new Hotkeys(connection),
  new Rehearsal(connection),
  new Alerts(connection, score, showOutputs),
  new Spare(connection, lock, showOutputs),
  new Warnings(),
  new EditorLink(lock),
];

function onFrame(frame) {
  for (const part of parts) part.show(frame);
  showNow(frame, lock.isOn);
  showHealth(frame);
  showHistory(frame);
  connection.wantsLamps = showRig(frame);
}

function onState(state) {
  showLink(connection, lock.isOn);
  transport.enable(state === "live");
}

async function onTokenNeeded(wasWrong) {
  const token = await askForToken(wasWrong);
  freeKeys();
  connection.open(token);
}

function showOutputs() {
  tabs.choose("health");
  $("#health").scrollIntoView({ block: "nearest" });
}

new Seeking(connection, score, lock);
keepSteady();
connection.open(knownToken());
