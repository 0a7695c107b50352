// Joins the parts of the page to the connection.

import { Connection } from "./connection.js";
import { showDmx } from "./dmx.js";
import { $, setText } from "./dom.js";
import { showHealth } from "./health.js";
import { Layers } from "./layers.js";
import { Lists } from "./lists.js";
import { Lock } from "./lock.js";
import { askForToken, knownToken } from "./login.js";
import { showLink, showNow } from "./now.js";
import { Rehearsal } from "./rehearsal.js";
import { Score } from "./score.js";
import { Seeking } from "./seeking.js";
import { listenToTabs } from "./tabs.js";
import { Transport } from "./transport.js";

const connection = new Connection({ onFrame, onState, onNotice, onTokenNeeded });
const lock = new Lock(onNotice);
const score = new Score(connection, lock);
const lists = new Lists(connection, lock);
const transport = new Transport(connection, { onGo: () => lock.set(true), onNotice });
const parts = [score, lists, transport, new Layers(connection), new Rehearsal(connection, onNotice)];
let file;

new Seeking(connection, score, lock);
listenToTabs((tab) => lists.turnTo(tab));

function onFrame(frame) {
  if (file !== frame.status.file) lock.set(true);
  file = frame.status.file;
  showNow(frame);
  showHealth(frame);
  showDmx(frame);
  for (const part of parts) part.show(frame);
}

function onState(state) {
  showLink(state, connection.frame, connection.daemon);
  transport.enable(state === "live");
}

function onNotice(text, isGood = false) {
  $("#notice").classList.toggle("good", isGood);
  $("#notice").hidden = !text;
  setText("#notice span", text);
}

async function onTokenNeeded(wasWrong) {
  connection.open(await askForToken(wasWrong));
}

$("#notice button").onclick = () => onNotice("");
connection.open(knownToken());
