// The library's files, in their folders or as the results of a search.

import { $, element } from "./dom.js";
import { freeKeys } from "./keys.js";
import { fill } from "./lists.js";

const MOST_RESULTS = 200;
const inOrder = new Intl.Collator(undefined, { numeric: true }).compare; // 7 comes before 39
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export class Library {
  #listing = { files: [], complete: true };
  #open = new Set();
  #isWanted = false;
  #text = "";

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    $("#search").oninput = () => {
      this.#fill();
      $("#files").scrollTop = 0;
    };
    $("#search").onkeydown = ({ key }) => key === "Enter" && freeKeys();
  }

  refresh() {
    this.#isWanted = true;
  }

  show({ documents }) {
    // Asked for here, with a frame in hand, since a question is dropped while the page is offline.
    this.#isWanted ||= Boolean(documents.setlist) && $("main").dataset.tab === "library";
    if (this.#isWanted) this.#isWanted = !this.connection.listLibrary();
    if (!documents.library || JSON.stringify(documents.library) === this.#text) return;
    [this.#listing, this.#text] = [documents.library, JSON.stringify(documents.library)];
    this.#listing.files.sort(inOrder);
    this.#fill();
  }

  #fill() {
    const { files, complete, error } = this.#listing;
    const words = folded($("#search").value).split(/\s+/).filter(Boolean);
    const note = error || (complete ? "" : "There are more files than can be listed.");
    if (!words.length) return fill($("#files"), this.#rowsIn("", files), note || (files.length ? "" : "The library is empty."));
    const found = files.filter((path) => words.every((word) => folded(path).includes(word)));
    const rows = found.slice(0, MOST_RESULTS).map((path) => this.#fileRow(path, path.slice(0, path.lastIndexOf("/") + 1)));
    const more = found.length > rows.length && `${found.length - rows.length} more match.`;
    fill($("#files"), rows, more || note || (found.length ? "" : "Nothing matches."));
  }

  /** `paths` are all that lie somewhere below `folder`. */
  #rowsIn(folder, paths) {
    const [folders, files] = [new Map(), []];
    for (const path of paths) {
      const inner = path.slice(0, path.indexOf("/", folder.length) + 1);
      if (inner && !folders.has(inner)) folders.set(inner, []);
      (folders.get(inner) ?? files).push(path);
    }
    return [...[...folders].map((each) => this.#folderRow(...each)), ...files.map((path) => this.#fileRow(path))];
  }

  #folderRow(folder, paths) {
    const title = element("summary", "", element("bdi", "", folder.split("/").at(-2)), element("small", "", paths.length));
    const [row, list] = [element("details", "", title), element("ul")];
    const showFiles = () => {
      if (row.open) this.#open.add(folder);
      else this.#open.delete(folder);
      if (row.open && !list.children.length) fill(list, [...this.#rowsIn(folder, paths), ...this.#songRow(folder, paths)], "");
    };
    row.append(list);
    row.open = this.#open.has(folder);
    row.ontoggle = showFiles;
    showFiles();
    return row;
  }

  /** A folder with several files of its own may be a song. */
  #songRow(folder, paths) {
    const own = paths.filter((path) => !path.includes("/", folder.length));
    return own.length > 1 ? [this.#loadRow(folder, element("bdi", "whole", "All together, as one song"))] : [];
  }

  #fileRow(path, where = "") {
    return this.#loadRow(path, element("bdi", "", path.split("/").at(-1), element("span", "where", where)));
  }

  #loadRow(path, name) {
    const row = element("button", "guarded", name, element("small", "", "load"));
    row.onclick = this.lock.guard("The library", () => this.connection.send("Load", "/tsq/load", path));
    return row;
  }
}
