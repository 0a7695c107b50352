// Puts the cues' numbers in order. Desks call a cue by its number, so a move never does this by itself.

import { titleOf } from "./library.js";
import { numberOf, set, show } from "./show.js";
import { Refusal, button, h, openPanel } from "./ui.js";

const MOST_SHOWN = 50;

const byNumber = (one, other) => parseFloat(numberOf(one)) - parseFloat(numberOf(other)) || numberOf(one).localeCompare(numberOf(other));

/** The same numbers are dealt out again, so that the fewest cues change. A hotkey keeps its own. */
export function renumberings() {
  const inTurn = show.cues.filter((cue) => !cue.hotkey);
  const sorted = inTurn.toSorted(byNumber);
  return inTurn.map((cue, n) => ({ from: cue.number, to: sorted[n].number, title: titleOf(cue) })).filter(({ from, to }) => from !== to);
}

export function openRenumbering() {
  const changes = renumberings();
  const operations = () => {
    if (JSON.stringify(renumberings()) !== JSON.stringify(changes)) throw new Refusal("The set list has changed meanwhile. Close this, and look again.");
    return changes.map(({ from, to }) => set(["cues", show.indexOf(from), "number"], to));
  };
  const renumber = async () => {
    await show.editList("Renumber the cues", operations);
    panel.close();
  };
  const rowOf = ({ from, to, title }) => h("li", {}, h("bdi.name", {}, title), `${from} becomes ${to}`);
  const panel = openPanel(
    "Renumber the cues",
    h("p", {}, "The cues play from top to bottom, whatever their numbers."),
    h("p.hint", {}, "A desk, a footswitch, the schedule or a command that calls one of these numbers will then get another cue."),
    button("Put the numbers in order", renumber, { kind: "primary" }),
    h("ul.rows", {}, changes.slice(0, MOST_SHOWN).map(rowOf)),
    changes.length > MOST_SHOWN && h("p.hint", {}, `And ${changes.length - MOST_SHOWN} more.`),
  );
}
