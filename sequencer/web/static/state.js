// Words for the state of the show and of the way to it, which the console and the stage page share.

const TROUBLES = {
  "no-server": () => ["No connection", "The show may be running on. Trying again."],
  "no-daemon": (daemon) => ["The daemon is gone", `Nothing answers at ${daemon}. Trying again.`],
  silent: () => ["The daemon is not answering", "Waiting for it."],
  full: () => ["Too many of these pages are open", "Close one. Trying again."],
};

/** A title and advice, which are empty while all is well. */
export const linkTrouble = (state, daemon) => TROUBLES[state]?.(daemon) ?? ["", ""];

/** Of all layers and waiting cues together. */
export function overallState({ state, layers, waits }) {
  const states = [state, ...layers.map((each) => each.state), ...waits.map((each) => (each.paused ? "paused" : "playing"))];
  return ["playing", "paused"].find((each) => states.includes(each)) ?? "stopped";
}

/** It changes at every GO, from anywhere, and whenever the cue or the file does. */
export const runningKey = ({ status, pulse }) => JSON.stringify([pulse.last_go, status.cue?.number, status.file]);

/** Real seconds until the main layer's file ends. */
export const secondsLeft = ({ status, pulse }) => (status.duration - status.position) / status.rate / pulse.cue_rate;

export function queuedText({ kind, name }) {
  if (kind === "again") return `${name || "This section"} again`;
  return kind === "devamp" ? "Leaving the loop" : `To ${name || "another place"}`;
}

/** Empty for a cue in its own key. */
export const keyText = (cue) => (cue?.key ? `key ${cue.key > 0 ? "+" : ""}${cue.key}` : "");
