// Brings files and whole folders into the show, and makes cues of them.

import { $, counted, setText } from "../dom.js";
import { NoAnswer, call, put } from "./api.js";
import { icon } from "./icons.js";
import { byName, joined, sizeText } from "./library.js";
import { addUploaded } from "./new-cues.js";
import { show } from "./show.js";
import { Refusal, attempt, button, h, notify } from "./ui.js";

// What a system or another program leaves in a folder, and settings, which are never uploaded.
const LEFT_BEHIND = /(^|\/)(\.|~\$|__MACOSX\/)|(^|\/)(Thumbs\.db|desktop\.ini)$|\.toml$/i;
const MOST_PROBLEMS_TOLD = 4;

let queue = Promise.resolve();

/** `where` has `into`, a folder of the show that is otherwise the library, and `makesCues`. */
export function upload(entries, where) {
  show.checkOpen();
  const into = where.into ?? show.state.library;
  if (into === null) throw new Refusal("The library lies outside the show's folder, so nothing can be added to it here.");
  const wanted = entries.filter(({ path }) => !LEFT_BEHIND.test(path));
  if (!wanted.length) throw new Refusal("There is nothing to upload in that. Hidden files and .toml files are left out.");
  notify("");
  const job = new Upload(wanted, into, where.makesCues);
  queue = queue.then(() => job.run());
}

class Upload {
  #batch = [...crypto.getRandomValues(new Uint8Array(8))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  #cancelled = new AbortController();
  #words = h("bdi", {}, "Waiting to upload");
  #bar = h("progress", { value: 0, "aria-label": "Upload" });
  #retry = h("button", { hidden: true }, "Try again");
  #cancel = h("button", { onclick: () => this.#cancelled.abort() }, "Cancel");
  #node = h(".upload", { role: "status" }, h("", {}, this.#words, this.#bar), this.#retry, this.#cancel);

  constructor(entries, into, makesCues) {
    Object.assign(this, { entries, into, makesCues });
    this.#cancelled.signal.addEventListener("abort", () => this.#node.remove());
    $("#messages").append(this.#node);
  }

  async run() {
    await attempt(async () => {
      try {
        await this.#sendAll();
        if (!this.#cancelled.signal.aborted) await this.#putInPlace();
      } finally {
        call("DELETE", `upload/${this.#batch}`).catch(() => {}); // the server also clears up by itself
      }
    }).finally(() => this.#node.remove());
  }

  async #sendAll() {
    const { signal } = this.#cancelled;
    const total = this.entries.reduce((sum, { file }) => sum + file.size, 0);
    let [n, sent] = [0, 0];
    while (n < this.entries.length && !signal.aborted) {
      const { path, file } = this.entries[n];
      const onProgress = (loaded) => {
        setText(this.#words, `${sizeText(sent + loaded)} of ${sizeText(total)} · ${path}`);
        this.#bar.value = (sent + loaded) / (total || 1);
      };
      onProgress(0);
      try {
        this.#checkRoom(path, file.size, total - sent);
        await put(`upload/${this.#batch}/${joined(this.into, path)}`, file, { onProgress, signal });
        [n, sent] = [n + 1, sent + file.size];
      } catch (error) {
        if (!(error instanceof NoAnswer)) throw error;
        if (!signal.aborted) await this.#waitForRetry(error.message);
      }
    }
  }

  /** A browser that is refused in mid-file reports only a lost connection, and not why. */
  #checkRoom(path, size, sizeLeft) {
    const { file_bytes: most, free_bytes: free } = show.state.limits;
    if (size > most) throw new Refusal(`${path} has ${sizeText(size)}, and a file may have at most ${sizeText(most)}. Nothing was added.`);
    if (sizeLeft > free) throw new Refusal(`That needs ${sizeText(sizeLeft)}, and the disk has ${sizeText(free)} to spare. Nothing was added.`);
  }

  async #waitForRetry(why) {
    setText(this.#words, why);
    this.#retry.hidden = false;
    this.#node.classList.add("bad");
    await new Promise((resolve) => (this.#retry.onclick = this.#cancelled.signal.onabort = resolve));
    this.#retry.hidden = true;
    this.#node.classList.remove("bad");
  }

  /** It was allowed when it began, so a GO since then does not lock it out. */
  async #putInPlace() {
    setText(this.#words, "Checking the files");
    this.#bar.value = 1;
    this.#cancel.disabled = true;
    const before = new Set(show.state.files.map(({ name }) => name));
    const { files } = await show.change("Upload", `upload/${this.#batch}`, {}, { pastLock: true });
    const problems = files.filter((file) => file.problem).map((file) => `${file.name}: ${file.problem}`);
    const told = [`Uploaded ${counted(files.length, "file")}.`];
    const replaced = files.filter(({ name }) => before.has(name)).length;
    if (replaced) told.push(`Files keeps the ${replaced} that ${replaced > 1 ? "were" : "was"} replaced.`);
    if (this.makesCues) {
      const names = [...new Set(this.entries.map(({ path }) => path.split("/")[0]))].sort(byName);
      const added = await addUploaded(names, (problem) => problems.unshift(problem));
      if (added) told.push(`Added ${counted(added, "cue")}.`);
    }
    const untold = problems.length - MOST_PROBLEMS_TOLD;
    const lines = [told.join(" "), ...problems.slice(0, MOST_PROBLEMS_TOLD), ...(untold > 0 ? [`…and ${untold} more.`] : [])];
    notify(lines.join("\n"), problems.length ? "bad" : "good");
  }
}

/** Opens the system's dialog. `take` gets entries, each with a `path` and a `file`. */
export function pickFiles(take, properties = { multiple: true }) {
  show.checkOpen();
  const input = h("input", { type: "file", ...properties });
  input.onchange = () => attempt(() => take([...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }))));
  input.click();
}

export function dropZone({ onStart, ...where }) {
  const take = (entries) => {
    upload(entries, where);
    onStart?.();
  };
  return h(
    ".drop-zone",
    {},
    icon("upload"),
    h("p", {}, "Drop songs here"),
    h("p.hint", {}, "A folder of stems is one song. So is an audio or MIDI file by itself. Each song becomes a cue."),
    h(".actions", {}, button("Choose a folder", () => pickFiles(take, { webkitdirectory: true })), button("Choose files", () => pickFiles(take))),
  );
}

let whereOf = null;

/** Lets files be dropped anywhere on the page, until the function that it returns is called. */
export function takeDrops(where) {
  whereOf = where;
  return () => (whereOf = null);
}

const holdsFiles = (event) => event.dataTransfer.types.includes("Files");

// A drop that is not taken would leave the page, to show the file.
addEventListener("dragover", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  if (!whereOf) return notify("Drop files on the set list, or on Files.", "hint");
  const where = whereOf();
  const found = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? filesIn(entry) : { path: file.name, file };
  });
  attempt(async () => upload((await Promise.all(found)).flat(), where));
});

async function filesIn(entry) {
  const path = entry.fullPath.slice(1);
  const ask = (owner, method) => new Promise((resolve, reject) => owner[method](resolve, () => reject(new Refusal(`${path} could not be read.`))));
  if (entry.isFile) return [{ path, file: await ask(entry, "file") }];
  const [reader, files] = [entry.createReader(), []];
  // A folder is listed a hundred entries at a time.
  for (let some; (some = await ask(reader, "readEntries")).length; ) {
    for (const each of some) files.push(...(await filesIn(each)));
  }
  return files;
}
