// The row at the top that names whatever is not as usual. Most of its chips undo what they name.

import { $, setText } from "./dom.js";
import { faultOf } from "./health.js";
import { keep } from "./steady.js";

export class Alerts {
  constructor(connection, score, onTrouble) {
    this.score = score;
    const send = connection.send.bind(connection);
    $("#off-speed").onclick = () => send("Normal speed", "/tsq/rate", 1);
    $("#end-click").onclick = () =>
      send("Click", "/tsq/click", connection.frame.pulse.usual_click ? "on" : "off") && send("Count-in", "/tsq/count-in", 0);
    $("#end-solo").onclick = () =>
      connection.frame.status.soloed.every((track) => send("Solo off", `/tsq/track/${track}/solo`, "off"));
    $("#trouble").onclick = $("#warned").onclick = onTrouble;
  }

  show({ status, pulse, dmx }) {
    const { rate, click, sync, soloed } = status;
    const troubled = status.outputs.filter(faultOf);
    const isLed = Boolean(sync) && sync.state !== "off";
    document.body.dataset.armed = status.armed;
    keep($("#arm"), !status.armed);
    keep($("#lights-on"), Boolean(dmx?.blackout));
    showChip("#trouble", troubled.length && `${troubled.map(({ name }) => name).join(", ")}: ${faultOf(troubled[0])}`);
    showChip("#off-speed", rate !== 1 && !isLed && `Speed ${Math.round(rate * 100)}%`);
    showChip("#end-solo", soloed.length && `Solo ${soloed.map((track) => this.score.trackName(track)).join(", ")}`);
    showChip("#end-click", click === pulse.usual_click ? status.count_in && "Count-in" : click ? "Click" : "No click");
    showChip("#loaded", status.next_file && `Loaded next: ${status.next_file}`);
    const offset = sync?.locked && sync.offset_ms != null ? ` ${sync.offset_ms.toFixed(1)} ms` : "";
    showChip("#sync", sync && `${sync.source.toUpperCase()} ${sync.state}${offset}`);
    $("#sync").classList.toggle("good", Boolean(sync?.locked));
    $("#sync").classList.toggle("bad", isLed && !sync.locked);
  }
}

function showChip(selector, text) {
  keep($(selector), Boolean(text));
  if (text) setText(`${selector} bdi`, text);
}
