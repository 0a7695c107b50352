// The WebSocket to `tsq web`; session.py is the other end. No command is ever kept or sent twice.

import { life } from "./life.js";

const giveUpMs = () => life.ms + 3000; // also the life of an adjustment
const RETRY_MS = 500;
const [NEEDS_TOKEN, FULL] = [4401, 4403];
const MOST_REMEMBERED = 50;

export class Connection {
  /** The last frame that had a daemon behind it. It is true only while `state` is "live". */
  frame = null;
  wantsLamps = false;
  #trouble = "connecting";
  #socket = null;
  #askedAt = 0;
  #trueAt = -Infinity;
  #commands = new Map();
  #lastId = 0;

  constructor(path, listener) {
    Object.assign(this, { path, listener });
    setInterval(() => this.#watch(), 100);
  }

  get state() {
    if (this.#trouble) return this.#trouble;
    if (this.ageMs < life.ms) return "live";
    return performance.now() - this.#askedAt > life.ms / 2 ? "no-server" : "silent";
  }

  /** How long ago, at most, the last frame was true. */
  get ageMs() {
    return performance.now() - this.#trueAt;
  }

  open(token) {
    this.token = token;
    const scheme = location.protocol === "https:" ? "wss" : "ws";
    const socket = (this.#socket = new WebSocket(`${scheme}://${location.host}${this.path}`));
    this.#askedAt = performance.now();
    socket.onopen = () => {
      this.#post({ type: "hello", token });
      this.#askForFrame();
    };
    socket.onmessage = ({ data }) => this.#take(JSON.parse(data));
    socket.onclose = ({ code }) => this.#drop(code);
  }

  /** `label` is what the operator calls the command. Returns whether it left. */
  send(label, address, ...values) {
    return this.#sendIf(this.state === "live", label, address, values);
  }

  /** For a fader or the standby. These start nothing, so a moment's stall need not lose them. */
  adjust(label, address, ...values) {
    return this.#sendIf(!this.#trouble && this.ageMs < giveUpMs(), label, address, values);
  }

  #sendIf(isConnected, label, address, values) {
    if (!isConnected) {
      this.listener.onNotice(`${label} was not sent: the console is not connected.`);
      return false;
    }
    const id = ++this.#lastId;
    this.#commands.set(id, { label, answered: false });
    this.#commands.delete(id - MOST_REMEMBERED);
    this.#post({ type: "do", id, stamp: this.frame.stamp, address, arguments: values.map(String) });
    this.listener.onNotice("");
    return true;
  }

  listLibrary() {
    const isLive = this.state === "live";
    if (isLive) this.#post({ type: "library" });
    return isLive;
  }

  #post(message) {
    this.#socket.send(JSON.stringify(message));
  }

  #askForFrame() {
    this.#askedAt = performance.now();
    this.#post({ type: "next", lamps: this.wantsLamps });
  }

  #take(message) {
    if (message.type === "answer") return this.#takeAnswer(message);
    this.daemon = message.daemon;
    life.ms = message.life;
    this.#trouble = message.status ? null : "no-daemon";
    // Counted from the question, since nobody knows how long the answer was on its way.
    if (message.status) this.#trueAt = this.#askedAt - message.age * 1000;
    this.#askForFrame();
    if (message.status) {
      this.frame = message;
      this.listener.onFrame(message);
    }
    this.listener.onState(this.state);
  }

  #takeAnswer({ id, refusal, result }) {
    const command = this.#commands.get(id);
    if (command) command.answered = true;
    if (refusal) this.listener.onNotice(`${command?.label ?? "A command"} was refused: ${refusal}`);
    if (result) this.listener.onReloaded(result);
  }

  #watch() {
    // After a takeover the address is another machine's, and this socket will never say so.
    const mayHaveMoved = !this.#trouble && this.frame.status.spare;
    const patienceMs = mayHaveMoved ? life.ms : giveUpMs();
    if (this.#socket && performance.now() - this.#askedAt > patienceMs) this.#drop();
    this.listener.onState(this.state);
  }

  #drop(code) {
    const socket = this.#socket;
    this.#socket = socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    const unanswered = [...this.#commands.values()].filter((each) => !each.answered).pop();
    this.#commands.clear();
    if (unanswered) {
      const advice = "It will not be sent again. Check what is running.";
      this.listener.onNotice(`${unanswered.label} may not have arrived. ${advice}`);
    }
    this.#trouble = code === FULL ? "full" : "no-server";
    if (code === NEEDS_TOKEN) this.listener.onTokenNeeded(Boolean(this.token));
    else setTimeout(() => this.open(this.token), RETRY_MS);
  }
}
