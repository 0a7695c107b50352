// The show's folder: what is in it, what cannot be played, and what was removed.

import { counted, whenText } from "../dom.js";
import { MISTAKE } from "./api.js";
import { field } from "./fields.js";
import { openForm } from "./form.js";
import { icon } from "./icons.js";
import { baseName, byName, joined, sizeText, sourcesOf } from "./library.js";
import { addSong } from "./new-cues.js";
import { show } from "./show.js";
import { Refusal, button, fillRows, h, openPanel } from "./ui.js";
import { pickFiles, takeDrops, upload } from "./uploads.js";

const MOST_ROWS = 300;
const KINDS = { audio: "Audio", midi: "Music", sheet: "Cue sheet", workbook: "Workbook", lyrics: "Lyrics", fseq: "Light sequence", profile: "Fixture profile" };
const ICONS = { folder: "folder", audio: "audio", midi: "midi", fseq: "lamp", profile: "lamp", sheet: "list", workbook: "list" };

const linkTo = (folder) => `#/files/${encodeURIComponent(folder)}`;

export function mount(root, folder) {
  const where = { into: folder || undefined };
  const take = (entries) => upload(entries, where);
  const search = h("input", { type: "search", placeholder: "Search", "aria-label": "Search the files", oninput: draw });
  const [list, note, removed] = [h("ul.rows.card", { "aria-label": "Files" }), h("p.empty"), h("ul.rows.card", { "aria-label": "Removed files" })];
  const bin = h("section.stack", {}, h(".heading", {}, h("h2", {}, "Removed or replaced"), button("Delete for good", openDiscarding, { kind: "quiet" })), removed);
  const up = folder && h("a.button.quiet.up", { href: linkTo(folder.split("/").slice(0, -1).join("/")), "aria-label": "Up one folder" }, icon("back"));
  const actions = h(
    ".actions",
    {},
    button("Upload files", () => pickFiles(take), { kind: "primary", icon: "upload" }),
    button("Upload folder", () => pickFiles(take, { webkitdirectory: true })),
    button("New folder", () => openNewFolder(folder)),
  );
  root.append(
    h(".toolbar", {}, up, h("h1", {}, h("bdi", {}, folder ? baseName(folder) : show.state.folder)), search),
    h(".scroll.stack", {}, actions, list, note, bin),
  );

  function draw() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const entries = words.length ? found(words) : entriesOf(folder);
    fillRows(list, entries.slice(0, MOST_ROWS), ({ name }) => name, rowOf);
    list.hidden = !entries.length;
    const nothing = words.length ? "No file has that in its name." : "Nothing is here yet. Drop files or folders on this page.";
    note.textContent = entries.length > MOST_ROWS ? `Search to find the other ${entries.length - MOST_ROWS}.` : entries.length ? "" : nothing;
    const gone = show.state.removed.filter(({ name }) => !folder || name.startsWith(`${folder}/`));
    fillRows(removed, gone.slice(0, MOST_ROWS), ({ id }) => id, removedRow);
    bin.hidden = !gone.length;
  }

  return { show: draw, leave: takeDrops(() => where) };
}

function found(words) {
  const files = show.state.files.filter(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
  return files.map((file) => ({ ...file, label: file.name })).sort((a, b) => byName(a.name, b.name));
}

/** The folders in a folder, and then its files. */
function entriesOf(folder) {
  const [folders, files] = [new Map(), []];
  const prefix = folder ? `${folder}/` : "";
  for (const file of show.state.files.filter(({ name }) => name.startsWith(prefix))) {
    const [label, ...below] = file.name.slice(prefix.length).split("/");
    if (!below.length) {
      files.push({ ...file, label });
      continue;
    }
    const inLibrary = file.in_library?.split("/").slice(0, -below.length).join("/");
    if (!folders.has(label)) folders.set(label, { name: prefix + label, label, kind: "folder", in_library: inLibrary, size: 0, count: 0, bad: 0 });
    const sum = folders.get(label);
    sum.size += file.size;
    sum.count++;
    if (file.problem) sum.problem = `${counted(++sum.bad, "file")} in it cannot be played`;
  }
  return [[...folders.values()], files].flatMap((some) => some.sort((a, b) => byName(a.label, b.label)));
}

const factsOf = ({ kind, count, size }) => `${kind === "folder" ? counted(count, "file") : (KINDS[kind] ?? "Not played")} · ${sizeText(size)}`;

function rowOf(entry) {
  const words = h("span.words", {}, h("bdi", {}, entry.label), h("span.hint", {}, factsOf(entry)), h("span.problem", {}, entry.problem));
  const inside = [icon(ICONS[entry.kind]), words];
  const open = entry.kind === "folder" ? h("a.button.open", { href: linkTo(entry.name) }, inside) : h("button.open", { onclick: () => openEntry(entry) }, inside);
  return h(`li.is-${entry.kind}`, {}, open, button("", () => openEntry(entry), { kind: "quiet", icon: "more", name: `More for ${entry.label}` }));
}

function openEntry(entry) {
  const { name, kind, problem, in_library: inLibrary } = entry;
  const closing = (act) => async () => {
    await act();
    panel.close();
  };
  const isUsedBy = (cue) => inLibrary && sourcesOf(cue).some((source) => `${inLibrary}/`.startsWith(`${source}/`));
  const users = show.cues.filter(isUsedBy).map((cue) => cue.number);
  const remove = () => show.change(`Remove ${name}`, "remove", { names: [name] }).catch((error) => {
    throw error.status === MISTAKE ? new Refusal(`It was not removed, since the show needs it. Without it:\n${error.message}`) : error;
  });
  const replace = ([{ file }]) => {
    const endingOf = (text) => text.split(".").at(-1).toLowerCase();
    if (endingOf(file.name) !== endingOf(name)) throw new Refusal(`Choose another .${endingOf(name)} file, or upload ${file.name} and remove this one.`);
    upload([{ path: name, file }], { into: "" });
    panel.close();
  };
  const panel = openPanel(
    baseName(name),
    h("p.hint.selectable", {}, h("bdi", {}, name), ` · ${factsOf(entry)}`, entry.modified && ` · ${whenText(entry.modified)}`),
    h("p.problem.selectable", {}, problem),
    h("p", {}, users.length ? `It is part of cue ${users.join(", ")}.` : "No cue of this set list plays it."),
    inLibrary && !["other", "profile", "lyrics"].includes(kind) && button("Add to the set list", closing(() => addSong(inLibrary)), { icon: "add" }),
    kind !== "folder" && button("Replace…", () => pickFiles(replace, {}), { icon: "upload" }),
    button("Remove", closing(remove), { kind: "danger" }),
    h("p.hint", {}, "What you replace or remove is kept at the foot of Files, and can be brought back."),
  );
}

function removedRow({ id, name, size, at, why }) {
  const words = h("span.words", {}, h("bdi", {}, name), h("span.hint", {}, `${why} ${whenText(at)} · ${sizeText(size)}`));
  const restore = () => show.change(`Bring back ${name}`, "restore", { ids: [id] });
  return h("li", {}, h("span.name", {}, words), button("Bring back", restore, { name: `Bring back ${name}` }));
}

function openDiscarding() {
  const { removed } = show.state;
  const size = sizeText(removed.reduce((sum, each) => sum + each.size, 0));
  const discard = async () => {
    await show.change("Delete for good", "discard", { ids: removed.map(({ id }) => id) });
    panel.close();
  };
  const warning = h("p", {}, `This frees ${size}, by deleting all that was removed from any folder or replaced. It cannot be undone.`);
  const panel = openPanel("Delete for good", warning, button(`Delete ${counted(removed.length, "file")}`, discard, { kind: "danger" }));
}

/** A folder comes to be with its first file, so this only goes there. */
function openNewFolder(parent) {
  const save = (_, { $name: name }) => {
    if (!name || /^\.|[\\/]/.test(name)) throw new Refusal("Give it a name, without a slash or a dot in front.", { field: ["$name"] });
    setTimeout(() => location.assign(linkTo(joined(parent || show.state.library, name))));
  };
  const fields = { $name: field({ label: "Name", help: "Upload a song's stems into it next." }) };
  openForm({ title: "A new folder", fields, initial: {}, save });
}
