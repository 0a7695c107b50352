// The tempos that songs with stems take from their own click or MIDI file.

import { folderOf, sourcesOf } from "./library.js";
import { show } from "./show.js";

const known = new Map(); // by `keyOf`; null if the song has none
let isAsking = false;
let listed, folders; // a state of the show, and its files by their folder

function filesIn(folder) {
  if (listed !== show.state) {
    [listed, folders] = [show.state, new Map()];
    for (const file of listed.files.filter((each) => each.in_library)) {
      const name = folderOf(file.in_library);
      folders.set(name, [...(folders.get(name) ?? []), file]);
    }
  }
  return folders.get(folder) ?? [];
}

/** It changes with whatever could change the tempo. Null if there is nothing to ask. */
function keyOf(cue) {
  const files = cue.folder && !cue.bpm && !cue.skip ? filesIn(sourcesOf(cue)[0]) : [];
  if (!files.some(({ kind }) => kind === "audio")) return null;
  return JSON.stringify([cue.meter, cue.first_beat, cue.sections, files.map((file) => [file.name, file.modified])]);
}

export const ownTempo = (cue) => known.get(keyOf(cue));

/** One song at a time, so that no edit waits long. It goes on when it is called again. */
export async function findNextTempo(onFound) {
  const cue = !isAsking && show.cues.find((each) => keyOf(each) && !known.has(keyOf(each)));
  if (!cue) return;
  const key = keyOf(cue);
  isAsking = true;
  const answer = await show.get("view/tempo", { list: show.list.file, cue: cue.number }).catch(() => null);
  known.set(key, answer?.tempo ?? null);
  isAsking = false;
  onFound();
}
