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

  send(label, address, ...values) {
    if (address !== "/tsq/reload") lock.expectOwnStart();
    return super.send(label, address, ...values);
  }
}

/** Fires "frame" for each frame and once when they stop, and "state" as the connection changes. */
export const live = new EventTarget();

/** The last frame, or null if that is too old to show. */
export const liveFrame = () => (connection.state === "live" ? connection.frame : null);

/** The cues that the daemon has, in its order. Null until it has said. */
export let daemonCues = null;

let lastState;

export const connection = new EditorConnection("/console", {
  onFrame(frame) {
    lock.show(frame);
    daemonCues = frame.documents.setlist?.cues ?? daemonCues;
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
  onReloaded: () => notify("The show has taken up the files.", "good"),
});

connection.open(knownToken());
