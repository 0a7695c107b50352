// Tap to seek and drag to loop, or the same by keys. On the ruler, or locked, a drag moves the view.

import { $, clamp } from "./dom.js";

const SNAP_PX = 12;
const LEAST_DRAG_PX = 12;
const STEP_SECONDS = 2; // of an arrow key, in a song without bars

// A place has a time for drawing, and a POS for the daemon.
const atTime = (time) => ({ time, position: time.toFixed(9) });
const atBar = ([bar, time]) => ({ time, position: `bar:${bar}` });

export class Seeking {
  #drag = null;
  #loopStart = null;

  constructor(connection, score, lock) {
    Object.assign(this, { connection, score, lock, area: $("#picture") });
    for (const each of [this.area, $("#ruler")]) {
      each.onpointerdown = (event) => this.#press(event);
      each.onpointermove = (event) => this.#move(event);
      each.onpointerup = (event) => this.#release(event);
      each.onpointercancel = () => this.#forget();
      each.addEventListener("wheel", (event) => this.#wheel(event), { passive: true });
    }
    this.area.onkeydown = (event) => this.#key(event);
  }

  #forget() {
    this.#drag = this.#loopStart = null;
    this.score.isHeld = false;
    $("#draft").hidden = true;
  }

  #press(event) {
    // A second finger is a hand resting on the glass.
    if (!event.isPrimary || event.button !== 0) return this.#forget();
    event.currentTarget.setPointerCapture(event.pointerId);
    this.score.isHeld = true;
    const pans = this.lock.isOn || event.currentTarget !== this.area;
    const from = this.#markerNamedAt(event) ?? this.#placeAt(event.clientX);
    this.#drag = { x: event.clientX, from, pans, hasMoved: false };
  }

  #move({ clientX }) {
    const drag = this.#drag;
    if (!drag) return;
    drag.hasMoved ||= Math.abs(clientX - drag.x) >= LEAST_DRAG_PX;
    if (!drag.hasMoved) return;
    if (!drag.pans) return this.score.place($("#draft"), [drag.from.time, this.#placeAt(clientX).time]);
    this.score.view.pan((drag.x - clientX) / this.area.clientWidth);
    drag.x = clientX;
  }

  #release({ clientX }) {
    const drag = this.#drag;
    this.#forget();
    if (!drag || this.lock.isOn) return;
    if (!drag.hasMoved) this.#seek(drag.from);
    else if (!drag.pans) this.#loop(drag.from, this.#placeAt(clientX));
  }

  #wheel({ deltaX, deltaY }) {
    if (Math.abs(deltaX) > Math.abs(deltaY)) this.score.view.pan(deltaX / this.area.clientWidth);
  }

  #markerNamedAt({ clientX, clientY }) {
    const at = [...$("#markers").children].findLastIndex((label) => {
      const [room, name] = [label, label.firstChild].map((each) => each.getBoundingClientRect());
      const isOnName = clientY <= name.bottom && clientX >= room.left && clientX <= Math.min(name.right, room.right);
      return isOnName && !label.classList.contains("passed");
    });
    return at < 0 ? null : atTime(this.score.picture.markers[at][1]);
  }

  /** A marker near the finger is what was meant; otherwise, the nearest bar line. */
  #placeAt(clientX) {
    const { left, width } = this.area.getBoundingClientRect();
    const { picture, view } = this.score;
    const time = view.timeAt(clamp((clientX - left) / width, 0, 1));
    const distance = (place) => (Math.abs(place.time - time) / view.span) * width;
    const nearest = (places) => places.sort((a, b) => distance(a) - distance(b))[0];
    const markers = picture.markers.map(([, at]) => atTime(at)).filter((each) => distance(each) <= SNAP_PX);
    return nearest(markers) ?? (picture.bars.length > 1 ? nearest(picture.allBars.map(atBar)) : atTime(time));
  }

  #key({ key, repeat }) {
    if (this.lock.isOn || (repeat && !key.startsWith("Arrow"))) return;
    const { position } = this.connection.frame.status;
    const bars = this.score.picture.allBars.map(atBar);
    const last = (before) => bars.filter(({ time }) => time <= before).pop() ?? atTime(0);
    const next = bars.find(({ time }) => time > position) ?? atTime(this.score.picture.duration);
    const step = (by) => atTime(clamp(position + by, 0, this.score.picture.duration));
    if (key === "ArrowRight") this.#seek(bars.length ? next : step(STEP_SECONDS));
    if (key === "ArrowLeft") this.#seek(bars.length ? last(position - 0.5) : step(-STEP_SECONDS));
    if (key === "Home") this.#seek(atTime(this.connection.frame.pulse.start));
    const [from, to] = bars.length ? [last(position), next] : [step(0), step(0)];
    if (key === "[") {
      this.#loopStart = from;
      this.score.place($("#draft"), [from.time, to.time]);
    }
    if (key === "]") {
      this.#loop(this.#loopStart ?? from, to);
      this.#forget();
    }
  }

  #seek(place) {
    this.connection.send("Seek", "/tsq/seek", place.position);
  }

  #loop(...ends) {
    const [from, to] = ends.sort((a, b) => a.time - b.time);
    if (from.time < to.time) this.connection.send("Loop", "/tsq/loop", from.position, to.position);
  }
}
