// What played, when, who or what started it and how it ended; and each fault and outage.

import { $, clockText, element, whenText } from "./dom.js";

export function showHistory({ documents: { history } }) {
  if (!history) return;
  const last = history.rows.length ? "All of it, as a spreadsheet: tsq history --csv" : "Nothing has happened yet.";
  $("#history").replaceChildren(...history.rows.map(historyRow), element("li", "empty", last));
}

function historyRow({ time, kind, what, cue, layer, by, seconds, ended }) {
  const details = [
    layer && layer !== "main" && `on ${layer}`,
    by && `by ${by}`,
    seconds != null && `for ${clockText(Math.round(seconds))}`,
    kind === "cue" && (ended ?? "not ended yet"),
  ];
  const title = element("bdi", "", cue ? `${cue} ${what}` : what);
  const more = element("span", "", details.filter(Boolean).join(" · "));
  return element("li", kind, element("time", "", whenText(time)), title, more);
}
