// What the show's folder holds, as cues name it.

import { isTable, listOf, show } from "./show.js";

const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

export const byName = collator.compare;
export const baseName = (name) => name.replace(/\/$/, "").split("/").at(-1);
export const folderOf = (name) => name.split("/").slice(0, -1).join("/");
export const joined = (...parts) => parts.filter(Boolean).join("/");

const playable = () => show.state.files.filter((file) => file.in_library && !["other", "profile"].includes(file.kind));

export const libraryFiles = () => playable().map((file) => file.in_library).sort(byName);
export const libraryFolders = () => [...new Set(playable().map((file) => folderOf(file.in_library)))].filter(Boolean).sort(byName);
export const isAudio = (name) => show.state.files.some((file) => file.in_library === name && file.kind === "audio");

const fileNamesOf = (cue) => listOf(cue.file).map((each) => String(isTable(each) ? each.name : each));

/** The folder and the files that a cue plays. */
export const sourcesOf = (cue) => [...listOf(cue.folder ?? cue.playlist), ...fileNamesOf(cue)].map((each) => String(each).replace(/\/$/, ""));

export function titleOf(cue) {
  const [source] = sourcesOf(cue);
  if (cue.name !== undefined || !source) return String(cue.name ?? listOf(cue.send ?? cue.do)[0] ?? "");
  return cue.folder || cue.playlist ? baseName(source) : baseName(source).replace(/\.[^.]+$/, "");
}

export function sizeText(bytes) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  const size = bytes / 1000 ** power;
  return `${size.toFixed(power && size < 10 ? 1 : 0)} ${["bytes", "kB", "MB", "GB"][power]}`;
}
