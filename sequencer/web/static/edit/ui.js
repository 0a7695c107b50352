// What every screen is built from. Names come from files, so all that reaches the page goes in as text.

import { $ } from "../dom.js";
import { notify } from "../notice.js";
import { icon } from "./icons.js";

export { notify };

/** Why something was not done, in words for the user. `field` is the path of the key at fault. */
export class Refusal extends Error {
  constructor(message, { field = null, file = null } = {}) {
    super(message);
    Object.assign(this, { field, file });
  }
}

/** Makes a node, as in h("p.hint", { id: "x" }, "text"). Children that are false or null are left out. */
export function h(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag || "div");
  if (classes.length) node.className = classes.join(" ");
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (value === undefined || value === null) continue;
    if (name.includes("-") || name === "role" || name === "list") node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

/** Runs `act`, and shows a refusal as a notice. */
export async function attempt(act) {
  try {
    return await act();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    notify(error.message);
  }
}

/** A button that is deaf while it acts. With `name`, that is what a screen reader calls it. */
export function button(label, act, { kind, icon: drawing, name } = {}) {
  const properties = { type: "button", className: kind, "aria-label": name, title: name };
  const node = h("button", properties, drawing && icon(drawing), label && h("span", {}, label));
  node.onclick = async (event) => {
    if (node.hasAttribute("aria-busy")) return;
    node.setAttribute("aria-busy", true); // a disabled button would lose the focus
    await attempt(() => act(event)).finally(() => node.removeAttribute("aria-busy"));
  };
  return node;
}

/**
 * Fills a list with a row for each item. A row whose item is unchanged stays as it is, and the
 * focus stays on its control even in a row that is drawn again.
 */
export function fillRows(list, items, keyOf, rowOf) {
  const old = new Map([...list.children].map((row) => [row.dataset.key, row]));
  const focused = [...list.children].find((row) => row.contains(document.activeElement));
  const [rowAt, controlAt] = [[...list.children].indexOf(focused), controlsOf(focused).indexOf(document.activeElement)];
  const rows = items.map((item) => {
    const [key, content] = [String(keyOf(item)), JSON.stringify(item)];
    const kept = old.get(key);
    old.delete(key);
    if (kept?.drawnFrom === content) return kept;
    const row = Object.assign(rowOf(item), { drawnFrom: content });
    row.dataset.key = key;
    return row;
  });
  const wanted = new Set(rows);
  for (const row of [...list.children]) if (!wanted.has(row)) row.remove();
  let next = list.firstElementChild;
  for (const row of rows) {
    if (row === next) next = next.nextElementSibling;
    else list.insertBefore(row, next);
  }
  if (!focused || list.contains(document.activeElement)) return;
  const same = rows.find((row) => row.dataset.key === focused.dataset.key);
  // If its control has gone, the focus goes to a row itself, where a second Enter does nothing.
  const target = controlsOf(same)[controlAt] ?? Object.assign(rows[rowAt] ?? rows.at(-1) ?? list, { tabIndex: -1 });
  target.focus({ preventScroll: true });
}

const controlsOf = (row) => [...(row?.querySelectorAll("button, a, input, select") ?? [])];

let panel = null;

/** The panel that is open, or null. */
export const currentPanel = () => panel;

/**
 * Covers the screen with a panel, and leaves the top bar in use. Its owner may set `show`, which
 * is called when the show changes, and `hasTyping`, which keeps it from being closed in passing.
 */
export function openPanel(title, ...children) {
  const opener = panel?.opener ?? document.activeElement;
  const openerRow = opener.closest("[data-key]");
  const openerList = openerRow?.parentElement;
  panel?.close();
  notify(""); // it would lie over the panel
  const heading = h("h1", { id: "panel-title" }, h("bdi", {}, title));
  const body = h(".body", {}, ...children);
  const head = h("header", {}, heading, button("", closePanel, { kind: "quiet", icon: "close", name: "Close" }));
  const node = h("section.side", { role: "dialog", "aria-labelledby": heading.id, tabIndex: -1 }, head, body);
  const { promise: closed, resolve } = deferred();
  const close = () => {
    if (panel?.node !== node) return;
    panel = null;
    $("#panels").replaceChildren();
    $("#screen").inert = false;
    const redrawn = [...(openerList?.children ?? [])].find((row) => row.dataset.key === openerRow.dataset.key);
    (opener.isConnected ? opener : redrawn?.querySelector(".open"))?.focus({ preventScroll: true });
    resolve();
  };
  panel = { node, body, opener, close, closed, show() {}, hasTyping: () => false };
  $("#panels").replaceChildren(h(".scrim", { onclick: closePanel }), node);
  $("#screen").inert = true;
  node.focus();
  return panel;
}

/** Returns whether it closed, which it does not over typing that is unsaved. */
export function closePanel() {
  if (panel?.hasTyping()) notify("Save or cancel your changes first.", "hint");
  else panel?.close();
  return !panel;
}

function deferred() {
  let resolve;
  return { promise: new Promise((done) => (resolve = done)), resolve };
}
