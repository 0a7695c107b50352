// One list at a time. On a phone the picture and the health are tabs too; layout.css sees to that.

import { $ } from "./dom.js";

export function listenToTabs(onChosen) {
  const tabs = [...document.querySelectorAll("#tabs button")];
  const choose = (chosen) => {
    for (const tab of tabs) tab.setAttribute("aria-pressed", tab === chosen);
    $("main").dataset.tab = chosen.dataset.tab;
    onChosen(chosen.dataset.tab);
  };
  for (const tab of tabs) tab.onclick = () => choose(tab);
  // A turned tablet must not be left on a tab that it no longer has.
  addEventListener("resize", () => $("#tabs [aria-pressed=true]").offsetWidth || choose(tabs[0]));
}
