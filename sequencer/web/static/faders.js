// A fader and a meter for each stem, and a fader for the built-in click. They are the stems' own,
// or those of one mix.

import { $ } from "./dom.js";
import { Fader } from "./fader.js";
import { freeKeysAfterTouch } from "./keys.js";

export class Faders {
  #strips = [];
  #mixes = null;
  #click;

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    const command = (label, address) => lock.guard(label, () => connection.adjust(label, address));
    $("#mix").onchange = freeKeysAfterTouch;
    $("#keep-song").onclick = command("Keep", "/tsq/levels/keep");
    $("#keep-all").onclick = command("Keep", "/tsq/levels/keep/all");
    $("#reset-levels").onclick = command("Reset", "/tsq/levels/reset");
    this.#click = this.#newFader("the click", () => "click");
    $("#click-level").append(this.#click.node);
  }

  clear() {
    for (const { fader } of this.#strips) fader.dropUnsent(); // it would reach the next song
    this.#click.dropUnsent();
    this.#strips = [];
  }

  add(row, title) {
    const fader = this.#newFader(title, () => row.track);
    this.#strips.push({ row, fader });
    return fader.node;
  }

  show(levels) {
    // A stem of that name has the click's commands, and a fader beside its waveform.
    const hasBuiltInClick = levels && levels.click_gain !== null && !levels.tracks.some(({ name }) => name === "click");
    $("#click-level").hidden = !hasBuiltInClick || this.lock.isOn;
    if (!levels) return;
    this.#listMixes(levels.mixes);
    if (this.lock.isOn) $("#mix").value = "";
    const mix = levels.mixes.indexOf($("#mix").value);
    $("#keep-song").disabled = $("#reset-levels").disabled = !levels.unkept;
    if (hasBuiltInClick) this.#click.show(mix < 0 ? levels.click_gain : levels.click[mix], -Infinity);
    for (const { row, fader } of this.#strips) {
      const track = levels.tracks.find((each) => each.track === row.track);
      fader.input.disabled = this.lock.isOn || !track;
      if (!track) continue;
      if (mix < 0) fader.show(track.gain, track.peak);
      else fader.show(track.mixes[mix], track.peak + track.mixes[mix]);
    }
  }

  #newFader(title, trackNow) {
    const fader = new Fader(this.connection, title, () => {
      const mix = $("#mix").value;
      return !this.lock.isOn && `/tsq${mix && `/mix/${mix}`}/track/${trackNow()}/gain`;
    });
    fader.input.onpointerup = freeKeysAfterTouch;
    fader.input.ondblclick = () => fader.moveTo(0);
    return fader;
  }

  #listMixes(names) {
    if (String(names) === this.#mixes) return;
    this.#mixes = String(names);
    $("#mix").replaceChildren(new Option("Stems", ""), ...names.map((name) => new Option(name, name)));
    $("#mix").disabled = names.length === 0;
  }
}
