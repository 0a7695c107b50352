// Controls that choose with one tap. Each is a control as fields.js has them.

import { h } from "../ui.js";

/** Each choice is a value, or [value, label]. A value that is none of them gets a chip of its own. */
export function chipsControl(choices, className = "") {
  const node = h(`div.chips${className}`);
  const pairs = choices.map((each) => (Array.isArray(each) ? each : [each, each]));
  let chosen = null;
  const chip = ([value, label]) => h("button", { type: "button", choice: value, onclick: () => pick(node, () => write(value)) }, h("bdi", {}, label));
  const write = (value) => {
    chosen = value;
    if (value !== null && ![...node.children].some((each) => each.choice === value)) node.append(chip([value, value]));
    for (const each of node.children) each.ariaPressed = each.choice === value;
  };
  node.append(...pairs.map(chip));
  return { node, write, read: () => chosen };
}

/** A list of colours, which is of one at the most unless `takesMany()`. */
export function coloursControl(named, takesMany) {
  let chosen = [];
  const toggle = (colour) => write(chosen.includes(colour) ? chosen.filter((each) => each !== colour) : [...(takesMany() ? chosen : []), colour]);
  const swatches = Object.entries(named).map(([name, code]) => {
    const swatch = h("button", { type: "button", title: name, "aria-label": name, onclick: () => pick(node, () => toggle(name)) }, h("i"));
    swatch.style.color = `#${code}`;
    return swatch;
  });
  const other = h("input", { type: "color", title: "Another colour", "aria-label": "Another colour" });
  other.onchange = () => write([...(takesMany() ? chosen.filter((each) => each in named) : []), other.value]);
  const node = h("div.swatches", {}, swatches, other);
  const write = (colours) => {
    chosen = colours ?? [];
    for (const swatch of swatches) {
      swatch.ariaPressed = chosen.includes(swatch.title);
      swatch.firstChild.textContent = chosen.length > 1 && chosen.includes(swatch.title) ? chosen.indexOf(swatch.title) + 1 : "";
    }
    const own = chosen.find((each) => each.startsWith("#"));
    other.classList.toggle("chosen", Boolean(own));
    other.value = own ?? "#808080";
  };
  return { node, write, read: () => chosen };
}

function pick(node, act) {
  act();
  node.dispatchEvent(new Event("change", { bubbles: true }));
}
