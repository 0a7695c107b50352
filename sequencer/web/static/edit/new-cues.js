// Makes cues of files and folders. Which make up a song is for the server to say (editing/new_cues.py).

import { counted } from "../dom.js";
import { MISTAKE } from "./api.js";
import { appendCues, openNewCue } from "./cue-form.js";
import { folderOf, sourcesOf, titleOf } from "./library.js";
import { show } from "./show.js";
import { Refusal, notify } from "./ui.js";

const cuesFor = async (name) => (await show.get("view/cues", { name })).cues;

export async function addSong(name) {
  const cues = await cuesFor(name);
  if (!cues.length) throw new Refusal(`${name} holds no audio, MIDI or cue sheet to play.`);
  try {
    await appendCues(cues);
    notify(`Added ${cues.length > 1 ? counted(cues.length, "cue") : titleOf(cues[0])} to the set list.`, "good");
  } catch (error) {
    if (error.status !== MISTAKE || cues.length > 1) throw error;
    openNewCue(cues[0], error.message);
  }
}

/** Adds the songs that the list lacks, and returns how many. One that is refused holds up no other. */
export async function addUploaded(names, onProblem) {
  const [known, cues] = [new Set(show.cues.flatMap(sourcesOf)), []];
  for (const name of names) {
    for (const cue of await cuesFor(name)) {
      if (!sourcesOf(cue).some((source) => known.has(source))) cues.push(cue);
      for (const source of sourcesOf(cue)) known.add(source);
    }
  }
  const add = async (some) => {
    try {
      await appendCues(some, { pastLock: true });
      return some.length;
    } catch (error) {
      if (error.status !== MISTAKE) throw error;
      if (some.length > 1) return (await add(some.slice(0, some.length >> 1))) + (await add(some.slice(some.length >> 1)));
      onProblem(`${titleOf(some[0])} is not in the set list: ${error.message}`);
      return 0;
    }
  };
  return cues.length && add(cues);
}

/** Folders and lone files of the library that no cue of this list plays. */
export function unusedSongs() {
  const used = new Set(show.cues.flatMap(sourcesOf));
  const partlyUsed = new Set([...used].map(folderOf));
  const music = show.state.files.filter((file) => file.in_library && ["audio", "midi", "fseq"].includes(file.kind) && !file.problem);
  const songs = music.map(({ in_library: name }) => (folderOf(name) && !partlyUsed.has(folderOf(name)) ? folderOf(name) : name));
  return [...new Set(songs)].filter((name) => !used.has(name) && !used.has(folderOf(name)));
}
