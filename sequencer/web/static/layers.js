// The cues that run beside the main one, each with its stop and its fade.

import { $, clockText, element, setText } from "./dom.js";

export class Layers {
  #rows = new Map();

  constructor(connection) {
    this.connection = connection;
  }

  show({ status }) {
    const layers = status.layers ?? [];
    for (const [name, row] of this.#rows) {
      if (layers.some((layer) => layer.name === name)) continue;
      row.remove();
      this.#rows.delete(name);
    }
    for (const layer of layers) showLayer(this.#rows.get(layer.name) ?? this.#add(layer.name), layer);
  }

  #add(name) {
    const button = (word) => {
      const made = element("button", "", word);
      made.setAttribute("aria-label", `${word} ${name}`);
      made.onclick = () => this.connection.send(`${word} ${name}`, `/tsq/layer/${name}/${word.toLowerCase()}`);
      return made;
    };
    const row = element("li", "", element("small", "", name), element("bdi"), element("span"));
    row.append(button("Fade"), button("Stop"));
    this.#rows.set(name, row);
    $("#layers").append(row);
    return row;
  }
}

function showLayer(row, { state, cue, position, duration, looping, fade }) {
  const left = looping ? "loop" : `−${clockText(Math.ceil(Math.max(duration - position, 0)))}`;
  row.className = state;
  setText(row.children[1], cue ? `${cue.number} ${cue.name}` : "");
  setText(row.children[2], fade != null ? "fading" : state === "playing" ? left : state);
}
