// Whether the spare is ready, what differs between the two machines, and the handover.

import { $, counted, element, setText, whenText } from "./dom.js";
import { once } from "./presses.js";
import { keep } from "./steady.js";

export class Spare {
  #takeover = null;
  #dismissedAt = null;
  #differences = "";

  constructor(connection, lock, showPanel) {
    const handOver = once("Hand over", () => connection.send("Hand over", "/tsq/handover"));
    $("#hand-over").onclick = lock.guard("Hand over", handOver);
    $("#spare-state").onclick = showPanel;
    $("#took-over").onclick = () => (this.#dismissedAt = this.#takeover?.at);
  }

  show({ status: { spare } }) {
    $("#spare").hidden = !spare;
    keep($("#spare-state"), Boolean(spare));
    this.#showTakeover(spare?.role === "leader" ? spare.took_over : null);
    if (!spare) return;
    const isLeader = spare.role === "leader";
    const readiness = spare.ready ? "ready" : "not ready";
    setText("#spare-state bdi", isLeader ? `Spare ${readiness}` : `This is the spare: ${readiness}`);
    $("#spare-state").classList.toggle("good", spare.ready);
    $("#spare-state").classList.toggle("bad", !spare.ready);
    $("#hand-over").hidden = !isLeader;
    const who = isLeader ? `The spare at ${spare.peer}` : `This spare for ${spare.peer}`;
    setText("#spare-words", `${who} is ${readiness}${spare.problem ? `: ${spare.problem}` : ""}.`);
    this.#showDifferences(spare.differences);
  }

  #showTakeover(takeover) {
    this.#takeover = takeover;
    const isNews = Boolean(takeover) && takeover.at !== this.#dismissedAt;
    keep($("#took-over"), isNews);
    if (!isNews) return;
    const what = takeover.planned ? "Handed over" : "The spare took over";
    const gap = takeover.missed ? `, ${counted(takeover.missed, "trigger")} in the gap` : "";
    setText("#took-over bdi", `${what} at ${whenText(takeover.at)}${gap}`);
  }

  #showDifferences(differences) {
    const shown = JSON.stringify(differences);
    if (shown === this.#differences) return;
    this.#differences = shown;
    $("#differences").replaceChildren(...differences.map((each) => element("li", "", element("bdi", "", each), " differs")));
  }
}
