// A labelled control that shows a mistake under itself, and never loses what was typed.
//
// A control is { node, read(), write(value) }. It reads null for "leave the key out".

import { Refusal, button, h } from "./ui.js";

let lastId = 0;

/** Text that is no number is passed on as it is, for the server to say what it wants. */
export function numberIn(text) {
  const plain = text.replace("−", "-").replace(/^([-+]?\d+),(\d{1,2})$/, "$1.$2");
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : text;
}

export function textControl({ placeholder, suggestions, inputMode, lines, parse = (text) => text, print = String } = {}) {
  const typing = { placeholder, inputMode, autocomplete: "off", autocapitalize: "none", spellcheck: false };
  const input = lines ? h("textarea", { ...typing, rows: 3 }) : h("input", typing);
  const offered = suggestions && h("datalist", { id: `suggestions-${++lastId}` });
  const suggest = (values) => offered.replaceChildren(...values.map((value) => h("option", { value })));
  if (offered) {
    input.setAttribute("list", offered.id);
    suggest(suggestions);
  }
  return {
    node: offered ? h("", {}, input, offered) : input,
    input,
    suggest,
    read: () => (input.value.trim() ? parse(input.value.trim()) : null),
    write: (value) => (input.value = value === null ? "" : print(value)),
  };
}

export function switchControl(usual = false) {
  const node = h("input", { type: "checkbox", role: "switch" });
  return { node, read: () => (node.checked === usual ? null : node.checked), write: (value) => (node.checked = value ?? usual) };
}

/** Each choice is a value, or [value, label]. A value that is none of them is still shown. */
export function choiceControl(choices) {
  const node = h("select");
  let pairs = [];
  const write = (value) => {
    pairs = choices.map((each) => (Array.isArray(each) ? each : [each, each]));
    if (value !== null && !pairs.some(([each]) => each === value)) pairs.push([value, value]);
    node.replaceChildren(...pairs.map(([each, label]) => h("option", { selected: each === value }, String(label))));
  };
  const offer = (others, value) => {
    choices = others;
    write(value);
  };
  return { node, write, offer, read: () => pairs[node.selectedIndex]?.[0] ?? null };
}

const CONTROLS = {
  text: textControl,
  number: (options) => textControl({ ...options, parse: numberIn }),
  lines: (options) => textControl({ ...options, lines: true }),
  switch: () => switchControl(),
  choice: ({ choices }) => choiceControl(choices),
};

/** With `save`, it saves itself at each change. Without, it is part of a form (see form.js). */
export function field({ label, help = "", type = "text", value = null, save, wide, control, ...options }) {
  control ??= CONTROLS[type](options);
  const id = `field-${++lastId}`;
  const input = control.input ?? control.node;
  const isSingle = input.matches("input, select, textarea");
  const caption = h(isSingle ? "label" : "span.label", { id: `${id}-label`, htmlFor: id }, label);
  const note = h("p.hint", { id: `${id}-note`, "aria-live": "polite" }, help);
  const node = h(".field", {}, caption, control.node, note);
  node.classList.toggle("wide", wide ?? (!isSingle || input.matches("textarea")));
  node.classList.toggle("switch", input.type === "checkbox");
  input.id = id;
  input.setAttribute("aria-describedby", note.id);
  if (!isSingle) input.setAttribute("role", "group");
  if (!isSingle) input.setAttribute("aria-labelledby", caption.id);

  let stored; // the file's value, as JSON
  let untouched; // what the control read before it was typed in
  let sent; // what it read when it was last saved
  const reading = () => JSON.stringify(control.read());

  Object.assign(node, {
    control,
    read: () => control.read(),
    isChanged: () => reading() !== untouched,

    /** Gives it the file's value. Typing stays, with a word if the two have crossed. */
    set(given = null) {
      const json = JSON.stringify(given);
      if (json === stored) return;
      const isTyping = stored !== undefined && node.isChanged() && reading() !== sent && reading() !== json;
      stored = json;
      if (!isTyping) return node.reset();
      if (json !== sent) node.fail(`Meanwhile this was changed elsewhere, to ${given === null ? "nothing" : json}. Saving replaces that.`);
      untouched = json;
    },

    reset() {
      control.write(JSON.parse(stored));
      [untouched, sent] = [reading(), undefined];
      node.fail("");
    },

    /** Call it as the value is sent, so that its return is not taken for someone else's change. */
    markSent: () => (sent = reading()),

    fail(message, ...cures) {
      if (message) sent = undefined;
      node.classList.toggle("wrong", Boolean(message));
      node.classList.toggle("unsaved", cures.length > 0);
      input.setAttribute("aria-invalid", Boolean(message));
      note.replaceChildren(message || help, ...cures);
    },
  });
  node.set(value);
  if (save) saveAtEachChange(node, save);
  return node;
}

function saveAtEachChange(node, save) {
  const trySaving = async () => {
    node.markSent();
    try {
      await save(node.read());
      node.fail("");
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      node.fail(error.message, h("span.cures", {}, button("Try again", trySaving), button("Discard", node.reset, { kind: "quiet" })));
    }
  };
  node.addEventListener("change", trySaving);
}
