// Outputs and lateness.

import { $, element, setText } from "./dom.js";

const NOTICEABLY_LATE_US = 5000;
const GLOW_MS = 250;

const activity = new Map();

export function showHealth({ status }) {
  showOutputs(status.outputs);
  const { p99, max } = status.lateness_us;
  const ms = (us) => (us / 1000).toFixed(us < 10_000 ? 2 : 0);
  setText("#lateness", `late ${ms(p99)} ms, worst ${ms(max)}`);
  $("#lateness").classList.toggle("bad", p99 > NOTICEABLY_LATE_US);
}

export const faultOf = (output) => output.problem ?? (output.connected ? null : "not connected");

function showOutputs(outputs) {
  const list = $("#outputs");
  if (list.children.length !== outputs.length) {
    list.replaceChildren(...outputs.map(() => element("li", "", element("bdi"), element("span"))));
  }
  outputs.forEach((output, at) => showOutput(list.children[at], output));
}

function showOutput(row, output) {
  const { name, sent, dropped } = output;
  const before = activity.get(name) ?? { sent, at: -Infinity };
  const at = sent === before.sent ? before.at : performance.now();
  activity.set(name, { sent, at });
  const isActive = output.kind === "audio" || performance.now() - at < GLOW_MS;
  row.className = faultOf(output) ? "bad" : isActive ? "active" : "";
  row.title = output.device;
  const lost = dropped ? `, ${dropped.toLocaleString()} dropped` : "";
  setText(row.firstChild, name);
  // A card counts no messages, and "0 sent" would read as a dead one.
  const doing = output.kind === "audio" ? "sound card running" : `${sent.toLocaleString()} sent${lost}`;
  setText(row.lastChild, faultOf(output) ?? doing);
}
