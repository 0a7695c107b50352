// Shows the screen that the address names, as #/SCREEN/ARGUMENT.
//
// A screen's module exports mount(root, argument). That returns any of show(), for when the files
// have changed, frame(frame), which gets null when the running show cannot be seen, and leave().

import { $ } from "../dom.js";
import { mount as mountFiles } from "./files.js";
import { mount as mountFirstRun } from "./first-run.js";
import { icon } from "./icons.js";
import { connection, live, liveFrame } from "./live.js";
import { mount as mountRig } from "./rig.js";
import { mount as mountSetList } from "./set-list.js";
import { show } from "./show.js";
import { mount as mountSong } from "./song/song.js";
import { watchTaps } from "../taps.js";
import { startTopBar } from "./top-bar.js";
import { closePanel, currentPanel, h } from "./ui.js";

const SCREENS = {
  start: { mount: mountFirstRun, tab: "start", icon: "plug" },
  set: { mount: mountSetList, tab: "set", icon: "list" },
  files: { mount: mountFiles, tab: "files", icon: "folder" },
  rig: { mount: mountRig, tab: "rig", icon: "lamp" },
  song: { mount: mountSong, tab: "set" },
};

let screen = {};
let shownHash = null;

function route() {
  if (!show.state || location.hash === shownHash) return;
  if (!closePanel()) return history.replaceState(null, "", shownHash);
  const [, name, ...rest] = location.hash.split("/");
  if (!Object.hasOwn(SCREENS, name)) {
    history.replaceState(null, "", show.cues.length ? "#/set" : "#/start");
    return route();
  }
  shownHash = location.hash;
  screen.leave?.();
  const root = h(`.screen.${name}-screen`);
  $("#screen").replaceChildren(root);
  for (const tab of $("#tabs").children) tab.setAttribute("aria-current", tab.hash === `#/${SCREENS[name].tab}` && "page");
  screen = {};
  screen = SCREENS[name].mount(root, decodeURIComponent(rest.join("/"))) ?? {};
  screen.show?.();
  screen.frame?.(liveFrame());
}

show.addEventListener("change", () => {
  screen.show?.();
  currentPanel()?.show();
  route();
});
live.addEventListener("frame", () => screen.frame?.(liveFrame()));
live.addEventListener("state", () => {
  const isOpening = !show.state && !show.trouble; // and so has asked already
  if (connection.state !== "silent" && !isOpening) show.refresh();
});
document.addEventListener("visibilitychange", () => document.hidden || show.refresh());
addEventListener("hashchange", route);
addEventListener("keydown", (event) => event.key === "Escape" && !event.defaultPrevented && closePanel());
addEventListener("beforeunload", (event) => (currentPanel()?.hasTyping() || $(".field.unsaved, .upload")) && event.preventDefault());

for (const tab of $("#tabs").children) tab.prepend(icon(SCREENS[tab.hash.slice(2)].icon));
watchTaps();
startTopBar();
show.follow();
