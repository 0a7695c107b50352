// What only a rehearsal needs: bars, speed, count-in, click and reload. The lock hides it all.

import { $, setText } from "./dom.js";

const SPEED_STEP = 5;
const [SLOWEST, FASTEST] = [25, 400];
const COUNT_INS = [0, 1, 2];

export class Rehearsal {
  constructor(connection, onNotice) {
    Object.assign(this, { connection, onNotice });
    const send = connection.send.bind(connection);
    const status = () => connection.frame.status;
    $("#bar-entry").onsubmit = (event) => {
      event.preventDefault();
      const bar = $("#bar-number").value;
      $("#bar-number").blur();
      if (event.submitter?.id === "standby-at") send("Standby at bar", "/tsq/standby/seek", `bar:${bar}`);
      else send("Seek", "/tsq/seek/bar", bar);
    };
    $("#back").onclick = () => send("Back four", "/tsq/seek/by", -4, "bars");
    $("#on").onclick = () => send("On four", "/tsq/seek/by", 4, "bars");
    $("#slower").onclick = () => this.#changeSpeed(-SPEED_STEP);
    $("#faster").onclick = () => this.#changeSpeed(SPEED_STEP);
    $("#full-speed").onclick = () => send("Normal speed", "/tsq/rate", 1);
    $("#click").onclick = () => send("Click", "/tsq/click", status().click ? "off" : "on");
    $("#count-in").onclick = () =>
      send("Count-in", "/tsq/count-in", COUNT_INS.find((bars) => bars > status().count_in) ?? 0);
    $("#reload").onclick = () => send("Reload", "/tsq/reload");
    $("#end-click").onclick = () => send("Click", "/tsq/click", "off") && send("Count-in", "/tsq/count-in", 0);
  }

  show({ status, documents }) {
    const { rate, click, count_in: bars, sync } = status;
    const percent = `${Math.round(rate * 100)}%`;
    setText("#speed", percent);
    $("#off-speed").hidden = rate === 1 || (Boolean(sync) && sync.state !== "off");
    setText("#off-speed b", `Speed ${percent}`);
    $("#click").setAttribute("aria-pressed", Boolean(click));
    $("#count-in").setAttribute("aria-pressed", bars > 0);
    setText("#count-in", bars ? `Count ${bars}` : "Count-in");
    $("#end-click").hidden = !(click || bars);
    setText("#end-click", `${click ? "Click" : "Count-in"} ✕`);
    if (documents.reload && this.connection.lastLabel === "Reload") {
      const { cues, warnings, deferred = [], changes = [] } = documents.reload;
      const done = `Reloaded ${cues} ${cues === 1 ? "cue" : "cues"}`;
      this.onNotice(`${[done, ...changes, ...deferred, ...warnings].join("; ")}.`, warnings.length === 0);
    }
  }

  #changeSpeed(step) {
    const now = Math.round((this.connection.frame.status.rate * 100) / SPEED_STEP) * SPEED_STEP;
    this.connection.send("Speed", "/tsq/rate", Math.min(Math.max(now + step, SLOWEST), FASTEST) / 100);
  }
}
