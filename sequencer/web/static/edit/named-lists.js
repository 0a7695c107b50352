// Several set lists, of which one plays.

import { counted } from "../dom.js";
import { field } from "./fields.js";
import { openForm } from "./form.js";
import { byName } from "./library.js";
import { set, show, tablesIn } from "./show.js";
import { Refusal, button, fillRows, h, openPanel } from "./ui.js";

export const listTitle = ({ file }) => (file === "setlist.toml" ? "Set list" : file.replace(/\.toml$/i, ""));

export const playList = (list) => show.editSettings(`Play ${listTitle(list)}`, () => [set(["set_list"], list.file)]);

export function openLists() {
  const rows = h("ul.rows");
  const panel = openPanel("Set lists", rows, button("New list", openNewList, { icon: "add" }));

  function rowOf(list) {
    const title = listTitle(list);
    const open = () => {
      panel.close();
      show.chooseList(list.file);
    };
    const play = async () => {
      await playList(list);
      open();
    };
    const remove = () => show.change(`Remove ${title}`, "remove", { names: [list.file] });
    const words = h("span.words", {}, h("bdi", {}, title), h("span.hint", {}, counted(list.count, "cue")));
    return h(
      "li",
      {},
      h("button.open", { onclick: open }, words),
      list.plays ? h("small.plays", {}, "plays") : button("Play this list", play, { name: `Play ${title}` }),
      !list.plays && button("", remove, { kind: "quiet", icon: "close", name: `Remove ${title}` }),
    );
  }

  panel.show = () => {
    const lists = show.state.set_lists.map(({ file, values }) => ({ file, count: tablesIn(values.cues).length, plays: file === show.state.playing }));
    fillRows(rows, lists.sort((a, b) => byName(a.file, b.file)), ({ file }) => file, rowOf);
  };
  panel.show();
}

function openNewList() {
  const sources = [...show.state.set_lists.map((list) => [list.file, `A copy of ${listTitle(list)}`]), [null, "No cues"]];
  const fields = {
    $name: field({ label: "Name", placeholder: "Friday" }),
    source: field({ label: "Start with", type: "choice", choices: sources }),
  };
  async function save(_, { $name: name, source }) {
    const file = `${name?.replace(/\.toml$/i, "")}.toml`;
    const refuse = (why) => new Refusal(why, { field: ["$name"] });
    if (!name || /^\.|[\\/:*?"<>|]/.test(name)) throw refuse('Give it a name, without \\ / : * ? " < > | or a dot in front.');
    if (show.state.set_lists.some((list) => !byName(list.file, file))) throw refuse("There is a list of that name already.");
    await show.change(`Make ${name}`, "edit", { edits: [{ file, base: null, operations: [], ...(source && { copy_of: source }) }] });
    show.chooseList(file);
  }
  openForm({ title: "A new set list", fields, initial: { source: show.list?.file }, save });
}
