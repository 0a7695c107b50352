// The lights as they go out: each lamp and cell in its colour, and a bar for each channel.

import { $, element, setText } from "./dom.js";

const BARS = "#a8834a"; // a full universe in white would light the operator's face
const LEAST_CHANNELS = 32;
const [DIMMEST, BRIGHTEST] = [60, 235]; // on the screen, where a lamp at 5 % would look off

/** Returns whether the rig is on the screen. */
export function showRig({ dmx }) {
  $("#rig").hidden = $("#tabs [data-tab=rig]").hidden = !dmx;
  $("#lights-off").disabled = Boolean(dmx?.blackout);
  if (!dmx || !$("#rig").offsetWidth) return false;
  $("#fixtures").classList.toggle("gone", !dmx.lamps);
  if (dmx.lamps) showLamps($("#fixtures"), dmx.lamps, dmx.more_lamps);
  const list = $("#universes");
  if (list.children.length !== dmx.universes.length) {
    list.replaceChildren(...dmx.universes.map(() => element("li", "", element("bdi"), element("canvas"))));
  }
  dmx.universes.forEach((universe, at) => showUniverse(list.children[at].children, universe));
  return true;
}

export function showLamps(list, lamps, more) {
  const wanted = JSON.stringify([more, lamps.map((lamp) => [lamp.name, lamp.colours.length, isHead(lamp)])]);
  if (list.layout !== wanted) {
    list.layout = wanted;
    list.replaceChildren(...lamps.map(lampNode), ...(more ? [element("li", "", `and ${more} more`)] : []));
  }
  lamps.forEach((lamp, at) => showLamp(list.children[at].children, lamp));
}

const isHead = (lamp) => "pan" in lamp || "tilt" in lamp;

function lampNode(lamp) {
  const face = element("div", "lamp", ...lamp.colours.map(() => element("i", "cell")));
  if (isHead(lamp)) face.append(element("span", "aim"));
  return element("li", "", face, element("bdi", "", lamp.name), element("span"));
}

function showLamp([face, , amount], lamp) {
  const cells = lamp.colours.map((colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)));
  cells.forEach((rgb, at) => {
    const peak = Math.max(...rgb);
    const scale = peak && (DIMMEST + ((BRIGHTEST - DIMMEST) * peak) / 255) / peak;
    face.children[at].style.color = `rgb(${rgb.map((each) => Math.round(each * scale))})`;
  });
  setText(amount, `${Math.round(Math.max(...cells.flat()) / 2.55)}%`);
  if (!isHead(lamp)) return;
  face.lastChild.style.left = `${100 * (lamp.pan ?? 0.5)}%`;
  face.lastChild.style.top = `${100 * (1 - (lamp.tilt ?? 0.5))}%`;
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
