// The picture of the file: its tracks, markers, loop and playhead.

import { $, clockText, element, setText } from "./dom.js";
import { allBars, drawLanes, drawRuler, hasNotes } from "./drawing.js";
import { Faders } from "./faders.js";
import { View } from "./view.js";

const LONGEST_GLIDE_SECONDS = 0.3;

const outline = ({ duration, waveforms, lanes }) =>
  JSON.stringify([duration, waveforms.map(({ name }) => name), lanes.map(({ name, track }) => [name, track])]);

/** A song's stems begin alike, with its folder and title, which would fill their narrow labels. */
function dropSharedBeginning(waveforms) {
  const parts = waveforms.map(({ name }) => name.match(/.*?(\/| - )|.+/gs) ?? []);
  while (parts.length && parts.every((each) => each.length > 1 && each[0] === parts[0][0])) {
    for (const each of parts) each.shift();
  }
  waveforms.forEach((row, at) => (row.name = parts[at].join("")));
}

export class Score {
  picture = null;
  view = new View(() => this.#draw());
  isHeld = false; // a finger is on it, so it must not move
  #silent = [];
  #frameAt = 0;

  constructor(connection, lock) {
    Object.assign(this, { connection, lock });
    this.faders = new Faders(connection, lock);
    const zoom = (factor) => this.view.zoom(factor, connection.frame.status.position);
    $("#zoom-in").onclick = () => zoom(2);
    $("#zoom-out").onclick = () => zoom(1 / 2);
    $("#follow").onclick = () => (this.view.follows = !this.view.follows);
    new ResizeObserver(() => this.#draw()).observe($("#picture"));
    this.#setPicture(null);
    this.#glide();
  }

  show({ status, pulse, documents }) {
    this.#frameAt = performance.now();
    if ("picture" in documents) this.#setPicture(documents.picture);
    $("#levels").hidden = !pulse.levels || this.lock.isOn;
    if (!this.picture) return;
    this.picture.waveforms.forEach((row, at) => (row.track = pulse.audio_tracks?.[at]));
    this.#showTracks(status);
    this.faders.show(pulse.levels);
    this.#placeSpans();
    $("#follow").setAttribute("aria-pressed", this.view.follows);
    const slider = $("#picture");
    slider.setAttribute("aria-valuemax", this.picture.duration);
    slider.setAttribute("aria-valuenow", Math.floor(status.position));
    slider.setAttribute("aria-valuetext", clockText(status.position));
  }

  trackName(track) {
    return this.picture?.rows.find((row) => row.track === track)?.name || `Track ${track}`;
  }

  /** Lays a node over a span of seconds, or hides it. */
  place(node, span) {
    node.hidden = !span;
    if (!span) return;
    const [from, to] = [Math.min(...span), Math.max(...span)].map((time) => this.view.share(time));
    const left = to > 0 ? Math.max(from, -0.01) : from;
    node.style.left = `${100 * left}%`;
    node.style.width = `${100 * (to - left)}%`;
  }

  #placeSpans() {
    const { status, pulse } = this.connection.frame;
    this.place($("#loop"), status.loop);
    this.place($("#before"), pulse.start > 0 && [0, pulse.start]);
    this.place($("#after"), [status.duration, Math.max(status.duration, this.picture.duration)]);
  }

  #setPicture(picture) {
    const before = this.picture;
    this.picture = picture;
    $("#sheet").hidden = !picture;
    const more = picture?.more_lanes ? `Only the first ${picture.lanes.length} tracks are shown.` : "";
    setText("#score-note", picture ? more : "The tracks appear here when you press GO or load a file.");
    if (!picture) return;
    picture.allBars = allBars(picture);
    dropSharedBeginning((picture.waveforms ??= []));
    picture.rows = [...picture.waveforms, ...picture.lanes];
    for (const row of picture.rows) row.isMusic = "peaks" in row || hasNotes(row);
    $("#markers").replaceChildren(...picture.markers.map(([name]) => element("div", "", element("bdi", "", name))));
    if (before && outline(before) === outline(picture)) return this.#keepRows(before);
    this.faders.clear();
    $("#tracks").replaceChildren(...picture.rows.map((row) => this.#trackRow(row)));
    this.view.setDuration(picture.duration);
  }

  /** A waveform can arrive in mid-song, and must not take a fader from under a finger. */
  #keepRows(before) {
    before.rows.forEach((row, at) => Object.assign(row, this.picture.rows[at]));
    Object.assign(this.picture, { rows: before.rows, waveforms: before.waveforms, lanes: before.lanes });
    this.#draw();
  }

  #trackRow(row) {
    const title = row.name || `Track ${row.track}`;
    const toggle = (word) => {
      const [button, command] = [element("button", word.toLowerCase(), word[0]), word.toLowerCase()];
      button.setAttribute("aria-label", (button.title = `${word} ${title}`));
      button.onclick = this.lock.guard(word, () => {
        const wanted = button.getAttribute("aria-pressed") === "true" ? "off" : "on";
        this.connection.send(word, `/tsq/track/${row.track}/${command}`, wanted);
      });
      return button;
    };
    const item = element("li", "", element("bdi", "", title), toggle("Mute"), toggle("Solo"));
    if ("peaks" in row) item.append(this.faders.add(row, title));
    return item;
  }

  #showTracks({ muted, soloed }) {
    const { rows } = this.picture;
    const isSilent = ({ track, isMusic }) =>
      muted.includes(track) || (isMusic && soloed.length > 0 && !soloed.includes(track));
    rows.forEach((row, at) => {
      const item = $("#tracks").children[at];
      item.classList.toggle("silent", isSilent(row));
      item.children[1].setAttribute("aria-pressed", muted.includes(row.track));
      item.children[2].setAttribute("aria-pressed", soloed.includes(row.track));
    });
    const silent = rows.filter(isSilent).map((row) => row.track);
    if (String(silent) === String(this.#silent)) return;
    this.#silent = silent;
    this.#draw();
  }

  #draw() {
    if (!this.picture) return;
    const { markers, duration } = this.picture;
    drawRuler($("#ruler canvas"), this.picture, this.view);
    drawLanes($("#picture canvas"), this.picture, this.view, this.#silent);
    markers.forEach(([, time], at) => {
      const label = $("#markers").children[at];
      this.place(label, [time, markers[at + 1]?.[1] ?? duration]);
      label.classList.toggle("passed", time < this.view.start); // it only names the section in view
    });
    this.#placeSpans();
  }

  /** Moves the playhead on between frames, but never far on a guess. */
  #glide() {
    requestAnimationFrame(() => this.#glide());
    if (!this.picture) return;
    const { state, pre_wait: wait, position, rate, loop, duration } = this.connection.frame.status;
    const speed = rate * (this.connection.frame.pulse.cue_rate ?? 1);
    const since = Math.min((performance.now() - this.#frameAt) / 1000, LONGEST_GLIDE_SECONDS);
    const ahead = state === "playing" && !wait ? since * speed : 0;
    const end = loop && position <= loop[1] ? loop[1] : duration;
    const time = Math.min(position + ahead, end);
    if (!this.isHeld) this.view.follow(time);
    const left = `${(100 * this.view.share(time)).toFixed(2)}%`;
    for (const line of document.querySelectorAll(".playhead")) line.style.left = left;
  }
}
