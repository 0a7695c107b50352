// Shows the screen that the address names, as #/SCREEN/ARGUMENT.
//
// A screen's module exports mount(root, argument). That returns any of show(), for when the files
// have changed, frame(frame), which gets null when the running show cannot be seen, and leave().

import { $ } from "../dom.js";
import { icon } from "./icons.js";
import { connection, live, liveFrame } from "./live.js";
import { show } from "./show.js";
import { watchTaps } from "./taps.js";
import { startTopBar } from "./top-bar.js";
import { closePanel, currentPanel, h } from "./ui.js";

const SCREENS = {
  start: { module: "./first-run.js", tab: "start", icon: "plug" },
  set: { module: "./set-list.js", tab: "set", icon: "list" },
  files: { module: "./files.js", tab: "files", icon: "folder" },
  rig: { module: "./rig.js", tab: "rig", icon: "lamp" },
  song: { module: "./song/song.js", styles: "/static/edit/song/song.css", tab: "set" },
};

let screen = {};
let shownHash = null;
let modules = null;

async function route() {
  if (!show.state || location.hash === shownHash) return;
  if (!closePanel()) return history.replaceState(null, "", shownHash);
  const [, name, ...rest] = location.hash.split("/");
  if (!Object.hasOwn(SCREENS, name)) {
    history.replaceState(null, "", show.cues.length ? "#/set" : "#/start");
    return route();
  }
  const hash = (shownHash = location.hash);
  const { mount } = await modules[name];
  if (hash !== shownHash) return;
  screen.leave?.();
  const root = h(`.screen.${name}-screen`);
  $("#screen").replaceChildren(root);
  for (const tab of $("#tabs").children) tab.setAttribute("aria-current", tab.hash === `#/${SCREENS[name].tab}` && "page");
  screen = {};
  screen = mount(root, decodeURIComponent(rest.join("/"))) ?? {};
  screen.show?.();
  screen.frame?.(liveFrame());
}

/** All are fetched at once, since a module that fails to come while offline is never asked for again. */
function loadScreens() {
  for (const { styles } of Object.values(SCREENS)) if (styles) document.head.append(h("link", { rel: "stylesheet", href: styles }));
  const failed = (error) => ({ mount: (root) => root.append(h("p.empty", {}, `This screen did not load. Reload the page. (${error.message})`)) });
  return Object.fromEntries(Object.entries(SCREENS).map(([name, { module }]) => [name, import(module).catch(failed)]));
}

show.addEventListener("change", () => {
  screen.show?.();
  currentPanel()?.show();
  route();
});
live.addEventListener("frame", () => screen.frame?.(liveFrame()));
live.addEventListener("state", () => connection.state !== "silent" && show.refresh());
document.addEventListener("visibilitychange", () => document.hidden || show.refresh());
addEventListener("hashchange", route);
addEventListener("keydown", (event) => event.key === "Escape" && !event.defaultPrevented && closePanel());
addEventListener("beforeunload", (event) => (currentPanel()?.hasTyping() || $(".field.unsaved, .upload")) && event.preventDefault());

for (const tab of $("#tabs").children) tab.prepend(icon(SCREENS[tab.hash.slice(2)].icon));
modules = loadScreens();
watchTaps();
startTopBar();
show.follow();
