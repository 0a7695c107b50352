// The rig: a card for each table of the settings. Each is described by its module in rig/.

import { setText } from "../dom.js";
import { FIXTURES, identifyButton } from "./rig/fixtures.js";
import { GROUPS } from "./rig/groups.js";
import { LOOKS } from "./rig/looks.js";
import { MIXES } from "./rig/mixes.js";
import { OUTPUTS } from "./rig/outputs.js";
import { SCHEDULE } from "./rig/schedule.js";
import { show } from "./show.js";
import { isTouched } from "../taps.js";
import { button, fillRows, h } from "./ui.js";

const COLUMNS = [[OUTPUTS, MIXES, SCHEDULE], [FIXTURES, { ...GROUPS, action: identifyButton }, LOOKS]];

export function mount(root) {
  const banner = h("p.banner.bad.selectable");
  const columns = COLUMNS.map((parts) => parts.map(cardOf));
  root.append(h(".scroll", {}, banner, h(".columns", {}, columns.map((cards) => h(".stack", {}, cards.map(({ node }) => node))))));

  const showProblems = () => columns.flat().forEach((card) => card.showProblems());
  return {
    show() {
      const { file, problem, read_only: readOnly } = show.state.settings;
      banner.textContent = problem ? `${file}: ${problem.message}` : (readOnly ?? "");
      banner.hidden = !banner.textContent;
      for (const card of columns.flat()) card.draw();
      showProblems();
    },
    frame: showProblems,
  };
}

function cardOf({ title, noun, empty, rows, action, open, add, extra, problems }) {
  const [list, note] = [h("ul.rows"), h("p.hint", {}, empty)];
  const heading = h(".heading", {}, h("h2", {}, title), extra?.(), button("Add", add, { icon: "add", name: `Add ${noun}` }));
  const rowOf = (row) => {
    const words = h("span.words", {}, h("bdi", {}, row.name), h("bdi.hint", {}, row.detail), h("span.problem"));
    return h("li", {}, h("button.open", { "aria-label": row.name, onclick: () => open(row) }, words), action?.(row));
  };
  return {
    node: h("section.card", { "aria-label": title }, heading, list, note),
    showProblems() {
      if (!problems || isTouched()) return; // a problem makes its row taller
      const found = problems();
      for (const row of list.children) setText(row.querySelector(".problem"), found.get(row.dataset.key) ?? "");
    },
    draw() {
      fillRows(list, rows(), (row) => row.key ?? row.name, rowOf);
      note.hidden = list.children.length > 0;
    },
  };
}
