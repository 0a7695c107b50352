// What only a rehearsal needs: bars, loops, speed, count-in, click and reload. The lock hides it all.

import { $, clamp, counted, setText } from "./dom.js";
import { freeKeys } from "./keys.js";
import { notify } from "./notice.js";

const SPEED_STEP = 5;
const [SLOWEST, FASTEST] = [25, 400];
const COUNT_INS = [0, 1, 2];

const hasNoBars = ({ file, bar }) => Boolean(file) && !bar;

export class Rehearsal {
  constructor(connection) {
    this.connection = connection;
    const send = connection.send.bind(connection);
    const status = () => connection.frame.status;
    const step = (sign) => (hasNoBars(status()) ? [sign * 10, "s"] : [sign * 4, "bars"]);
    $("#bar-entry").onsubmit = (event) => this.#submit(event);
    $("#back").onclick = () => send("Going back", "/tsq/seek/by", ...step(-1));
    $("#on").onclick = () => send("Going on", "/tsq/seek/by", ...step(1));
    $("#slower").onclick = () => this.#changeSpeed(-SPEED_STEP);
    $("#faster").onclick = () => this.#changeSpeed(SPEED_STEP);
    $("#click").onclick = () => send("Click", "/tsq/click", status().click ? "off" : "on");
    $("#count-in").onclick = () =>
      send("Count-in", "/tsq/count-in", COUNT_INS.find((bars) => bars > status().count_in) ?? 0);
    $("#reload").onclick = () => send("Reload", "/tsq/reload");
  }

  show({ status }) {
    const { rate, click, count_in: bars } = status;
    const [short, long] = hasNoBars(status) ? ["10s", "ten seconds"] : ["4", "four bars"];
    setText("#speed", `${Math.round(rate * 100)}%`);
    $("#click").setAttribute("aria-pressed", Boolean(click));
    $("#count-in").setAttribute("aria-pressed", bars > 0);
    setText("#count-in", bars ? `Count ${bars}` : "Count-in");
    setText("#back", `−${short}`);
    setText("#on", `+${short}`);
    $("#back").setAttribute("aria-label", `Back ${long}`);
    $("#on").setAttribute("aria-label", `On ${long}`);
    $("#go-to").disabled = $("#loop-bars").disabled = hasNoBars(status);
  }

  #submit(event) {
    event.preventDefault();
    const first = $("#bar-number").valueAsNumber;
    const last = $("#last-bar").valueAsNumber || first;
    const byEnterInLastBar = document.activeElement === $("#last-bar");
    if (document.activeElement.matches("input")) freeKeys();
    const send = this.connection.send.bind(this.connection);
    if (byEnterInLastBar || event.submitter?.id === "loop-bars") send("Loop", "/tsq/loop", `bar:${first}`, `bar:${last + 1}`);
    else if (event.submitter?.id === "standby-at") send("Standby at bar", "/tsq/standby/seek", `bar:${first}`);
    else send("Seek", "/tsq/seek/bar", first);
  }

  #changeSpeed(step) {
    const now = Math.round((this.connection.frame.status.rate * 100) / SPEED_STEP) * SPEED_STEP;
    this.connection.send("Speed", "/tsq/rate", clamp(now + step, SLOWEST, FASTEST) / 100);
  }
}

export function showReloaded({ cues, warnings, deferred, changes }) {
  const parts = [`Reloaded ${counted(cues, "cue")}`, ...changes, ...deferred, ...warnings];
  notify(`${parts.join("; ")}.`, warnings.length ? "bad" : "good");
}
