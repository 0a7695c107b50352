// One list at a time. On a phone the other panels are tabs too; layout.css sees to that.

import { $ } from "./dom.js";

export class Tabs {
  constructor(onChosen) {
    this.onChosen = onChosen;
    for (const tab of $("#tabs").children) tab.onclick = () => this.choose(tab.dataset.tab);
    // A turned tablet must not be left on a tab that it no longer has.
    addEventListener("resize", () => $("#tabs [aria-pressed=true]").offsetWidth || this.choose("cues"));
  }

  /** Does nothing on a screen that shows that panel all the time. */
  choose(name) {
    if (!$(`#tabs [data-tab=${name}]`).offsetWidth) return;
    for (const tab of $("#tabs").children) tab.setAttribute("aria-pressed", tab.dataset.tab === name);
    $("main").dataset.tab = name;
    this.onChosen(name);
  }
}
