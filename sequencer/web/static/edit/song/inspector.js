// The panel that holds the form of whatever is chosen.
//
// A form is { title, nodes, show() }, and may have `actions` for its header and a `remove`.

import { button, h } from "../ui.js";
import { sectionForm, tempoForm } from "./bars-forms.js";
import { cueForm } from "./cue-form.js";

const FIRST_FIELDS_PX = 124;

export class Inspector {
  form = null;
  #built = "";

  constructor(song, waveform, timeline, lamps) {
    Object.assign(this, { song, waveform, timeline, lamps });
    this.node = h("section.song-inspector", { "aria-label": "What is chosen" });
  }

  show() {
    const { chosen, choice, chosenRow: row, view, isSaved } = this.song;
    // Typed text can make a cue another kind, but until that is saved it may yet be refused.
    if (isSaved || this.choice !== choice) this.kind = row?.isLight;
    const wanted = JSON.stringify([chosen && choice, chosen === "tempo", this.kind, view.rig]);
    if (wanted !== this.#built) this.#build();
    [this.#built, this.choice] = [wanted, choice];
    this.form?.show();
  }

  /** On a phone it may begin below the screen's edge. */
  reveal() {
    const scroller = this.node.parentElement;
    const hidden = this.node.getBoundingClientRect().top + FIRST_FIELDS_PX - scroller.getBoundingClientRect().bottom;
    if (hidden > 0) scroller.scrollBy(0, hidden);
  }

  #build() {
    const { song, timeline } = this;
    const hadFocus = this.node.contains(document.activeElement);
    if (song.chosen === "tempo") this.form = tempoForm(song, this.waveform);
    else if (song.chosenRow) this.form = cueForm(song, () => song.chosenRow?.isLight && this.lamps.play());
    else this.form = song.chosen && sectionForm(song);
    const { form } = this;
    if (form) {
      const mover = (name, direction) => button("", () => timeline.nudge(direction), { kind: `quiet repeats ${direction > 0 ? "turned" : ""}`, icon: "back", name });
      const tools = form.remove ? [mover("Move it earlier", -1), mover("Move it later", 1), button("Remove", form.remove, { kind: "danger" })] : [];
      const close = button("", () => song.choose(null), { kind: "quiet", icon: "close", name: "Close" });
      this.node.replaceChildren(h("header", {}, h("h2", {}, form.title), tools, form.actions ?? [], close), h(".body", {}, form.nodes));
      form.show({ isFirst: true });
      if (song.chosenRow?.isLight && song.chosenRow.end) this.lamps.play();
    } else {
      this.node.replaceChildren(h("p.hint.idle", {}, "Choose a section or a cue on the timeline to change it. Drag to scroll, and pinch or use the wheel to zoom."));
    }
    if (hadFocus) timeline.canvas.focus({ preventScroll: true });
  }
}
