// What became of the last command. A refusal stays until it is dismissed or another is sent.

import { $, setText } from "./dom.js";

const PASSING_MS = { hint: 5000, good: 8000 };

let timer;

/** `kind` is "bad", "good" or "hint". */
export function notify(text, kind = "bad") {
  clearTimeout(timer);
  $("#notice").className = kind;
  $("#notice").hidden = !text;
  setText("#notice span", text);
  if (kind in PASSING_MS) timer = setTimeout(() => notify(""), PASSING_MS[kind]);
}

$("#notice button").onclick = () => notify("");
