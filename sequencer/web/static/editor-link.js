// The way to the editor, where there is one. While anything plays, it is behind the lock.

import { $ } from "./dom.js";
import { overallState, runningKey } from "./state.js";

export async function offerEditor(connection, lock) {
  const open = () => {
    const isUnlocked = connection.frame && !lock.isOn;
    location.assign(isUnlocked ? `/edit?${new URLSearchParams({ unlocked: runningKey(connection.frame) })}` : "/edit");
  };
  $("#edit").onclick = () => {
    const isRunning = connection.frame && overallState(connection.frame.status) !== "stopped";
    (isRunning ? lock.guard("Editing", open) : open)();
  };
  const answer = await fetch("/edit", { method: "HEAD" }).catch(() => null);
  $("#edit").hidden = !answer?.ok;
  document.body.classList.toggle("editable", !$("#edit").hidden);
}
