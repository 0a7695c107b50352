// What plays, whether tsq can be reached, and undo.

import { $, setText, showLost } from "../dom.js";
import { linkTrouble, overallState } from "../state.js";
import { icon } from "./icons.js";
import { connection, live, liveFrame } from "./live.js";
import { show } from "./show.js";
import { button, notify } from "./ui.js";

const steps = {
  undo: button("", () => step("undo", "Undone"), { kind: "quiet", icon: "undo", name: "Undo" }),
  redo: button("", () => step("redo", "Done again"), { kind: "quiet", icon: "redo", name: "Redo" }),
};

export function startTopBar() {
  $("#console").prepend(icon("back"));
  $("#steps").append(steps.undo, steps.redo);
  show.addEventListener("change", showSteps);
  show.addEventListener("trouble", showLink);
  live.addEventListener("state", showLink);
  live.addEventListener("frame", showPlaying);
  addEventListener("keydown", takeKey);
  showSteps();
}

async function step(which, said) {
  const label = show.state?.[which];
  if (!label) return notify(`There is nothing to ${which}.`, "hint");
  const { notes, reloaded } = await show.change(label, which, { label });
  notify([`${said}: ${label}`, ...notes].join("\n"), reloaded ? "good" : "bad");
}

/** A field with typing in it has an undo of its own. */
function takeKey(event) {
  const key = event.key?.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
  if (event.target.matches("textarea, input:not([type=checkbox], [type=radio], [type=range])")) return;
  event.preventDefault();
  if (!event.repeat) steps[key === "y" || event.shiftKey ? "redo" : "undo"].click();
}

function showSteps() {
  for (const [which, node] of Object.entries(steps)) {
    const label = show.state?.[which];
    node.setAttribute("aria-disabled", !label);
    node.title = `${node.getAttribute("aria-label")}${label ? `: ${label}` : ""}`;
  }
}

function showLink() {
  const { isOffline } = show;
  document.body.dataset.link = isOffline ? "no-server" : connection.state;
  showLost(isOffline ? ["No connection", show.trouble || "Trying again."] : linkTrouble(connection.state, connection.daemon));
  showPlaying();
}

function showPlaying() {
  const status = liveFrame()?.status;
  $("#playing").hidden = !status || !$("#lost").hidden;
  if (!status) return;
  const state = overallState(status);
  const running = [status, ...status.layers].find((each) => each.state !== "stopped") ?? { cue: status.waits[0] };
  const named = (cue) => cue && `${cue.number} ${cue.name}`;
  $("#playing").dataset.state = state;
  setText("#current", state === "stopped" ? "Stopped" : (named(running.cue) ?? running.file ?? state));
  setText("#next", status.standby ? `Next: ${named(status.standby)}` : "");
}
