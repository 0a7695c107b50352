// The operator's list of links, each with a QR code for a player's phone.

import { $, element, setText } from "./dom.js";
import { askForToken, knownToken } from "./login.js";
import { watchTaps } from "./taps.js";

const RETRY_MS = 2000;
const ONLY_HERE = "Only this machine is let in. In the terminal of tsq start, type “phones” and Enter, then open the link that it prints. The show plays on, and each link here gets a QR code. Without that terminal, start with --web-listen 0.0.0.0:7780.";

async function load(token) {
  try {
    const headers = { Authorization: `Bearer ${encodeURIComponent(token)}` };
    const response = await fetch("/links/list", { headers });
    if (response.status === 401) return load(await askForToken(Boolean(token)));
    const { links, has_daemon: hasDaemon } = await response.json();
    if (hasDaemon) return show(links);
    setText("#note", "The daemon is not running. Trying again.");
  } catch {
    setText("#note", "No connection. Trying again.");
  }
  setTimeout(() => load(token), RETRY_MS);
}

function show(links) {
  setText("#note", links[0].url ? "Each link allows only what it says. Scan it on the same network." : ONLY_HERE);
  $("#links").replaceChildren(...links.map(card));
}

function card({ role, path, url, qr }) {
  const [title, allows] = wordsFor(role);
  const open = Object.assign(element("a", "selectable", url ?? "Open it here"), { href: url ?? path, target: "_blank" });
  const parts = qr ? [Object.assign(element("img"), { src: qr, alt: `QR code for ${title}` }), open] : [open];
  // The band will be looking at this screen.
  const hidden = role === "console" && qr && element("details", "", element("summary", "", "Show the link"), ...parts);
  return element("li", "panel", element("h3", "", title), element("p", "", allows), ...(hidden ? [hidden] : parts));
}

function wordsFor(role) {
  if (role === "stage") return ["Stage", "Shows the section, the beat and the words."];
  if (role === "console") return ["Operator", "Allows everything."];
  return [`Mix ${role.replace("mix/", "")}`, "Moves the faders of this mix."];
}

watchTaps();
load(knownToken());
