// The running show, through the console's own connection.

import { Connection } from "../connection.js";
import { askForToken, knownToken } from "../login.js";
import { useToken } from "./api.js";
import { lock } from "./lock.js";
import { notify } from "./ui.js";

class EditorConnection extends Connection {
  open(token) {
    super.open(useToken(token));
  }

  send(...command) {
    lock.expectOwnStart();
    return super.send(...command);
  }
}

/** Fires "frame" for each frame and once when they stop, and "state" as the connection changes. */
export const live = new EventTarget();

/** The last frame, or null if that is too old to show. */
export const liveFrame = () => (connection.state === "live" ? connection.frame : null);

let lastState;

export const connection = new EditorConnection("/console", {
  onFrame(frame) {
    lock.show(frame);
    live.dispatchEvent(new Event("frame"));
  },
  onState(state) {
    if (state === lastState) return;
    lastState = state;
    live.dispatchEvent(new Event("state"));
    if (state !== "live") live.dispatchEvent(new Event("frame"));
  },
  onTokenNeeded: async (wasWrong) => connection.open(await askForToken(wasWrong)),
  onNotice: notify,
  onReloaded() {},
});

connection.open(knownToken());
