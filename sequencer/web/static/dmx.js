// The DMX levels as they go out: a lamp for each fixture, and a bar for each channel.

import { $, element, setText } from "./dom.js";

const TUNGSTEN = "#ffd9a0"; // for a fixture that has only a dimmer
const BARS = "#a8834a"; // a full universe in white would light the operator's face
const LEAST_CHANNELS = 32;

export function showDmx({ dmx }) {
  $("#dmx").hidden = !dmx;
  $("#blackout").hidden = !dmx?.blackout;
  $("#lights-off").disabled = Boolean(dmx?.blackout);
  if (!dmx || !$("#dmx").offsetWidth) return;
  const lamp = () => element("li", "", element("span", "lamp"), element("bdi"), element("span"));
  rowsOf($("#fixtures"), dmx.fixtures, lamp, showFixture);
  const bars = () => element("li", "", element("bdi"), element("canvas"));
  rowsOf($("#universes"), dmx.universes, bars, showUniverse);
}

function rowsOf(list, items, make, show) {
  if (list.children.length !== items.length) list.replaceChildren(...items.map(make));
  items.forEach((item, at) => show(list.children[at].children, item));
}

function showFixture([lamp, label, amount], { name, colour, level }) {
  lamp.style.color = colour ?? TUNGSTEN;
  lamp.style.setProperty("--glow", level && 0.35 + 0.65 * level);
  setText(label, name);
  setText(amount, `${Math.round(level * 100)}%`);
}

function showUniverse([label, canvas], { output, universe, levels }) {
  const slots = atob(levels);
  [canvas.width, canvas.height] = [Math.max(slots.length, LEAST_CHANNELS), 32];
  setText(label, `${output} ${universe}/1–${canvas.width}`);
  const pen = canvas.getContext("2d");
  pen.fillStyle = BARS;
  for (let at = 0; at < slots.length; at++) {
    pen.fillRect(at, 32, 1, -Math.ceil(slots.charCodeAt(at) / 8));
  }
}
