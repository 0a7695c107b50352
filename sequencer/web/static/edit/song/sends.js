// A sheet's `send` as the values of a form, and back. What no form can hold whole stays plain text.

export const EFFECTS = ["chase", "pulse", "cycle", "rainbow", "strobe", "sweep"];

const NAME = String.raw`[\p{L}_][\p{L}\p{N}_.\-]*`;
const LENGTH = String.raw`[\d.,/]+ ?[a-z]+`;
const LEVEL = /^(full|off|[\d.]+%|\d+)$/i;
const CHANNEL = String.raw`(?: ch(?:annel)? (?<channel>\d+))?`;
const FORMS = [
  ["colour", `dmx (?<target>${NAME}) (?<values>.+)`],
  ["colour", `fade dmx (?<target>${NAME}) to (?<values>.+) over (?<fade>${LENGTH})`],
  ["look", `look (?<look>${NAME})(?: over (?<fade>${LENGTH}))?`],
  [
    "effect",
    `effect (?<effect>${EFFECTS.join("|")}) (?<target>${NAME})(?: (?<values>.+))? every (?<every>${LENGTH})` +
      `(?: (?<lasts>for ${LENGTH}|until .+?))?(?: spread (?<spread>\\d+%))?(?: size (?<size>\\d+%))?` +
      "(?: (?<direction>forward|backward|bounce))?",
  ],
  ["program", String.raw`program (?<program>\d+)${CHANNEL}`],
  ["cc", String.raw`cc (?<controller>\d+) (?<value>\d+)${CHANNEL}`],
  ["note", String.raw`note (?<key>[a-g][#b]?-?\d|\d+)(?: (?<velocity>\d+))?(?: for (?<length>${LENGTH}))?${CHANNEL}`],
].map(([kind, pattern]) => [kind, new RegExp(`^${pattern}$`, "iu")]);

const isColour = (word, named) => Object.hasOwn(named, word) || /^#[\da-f]{6}$/.test(word);

export const isLight = (send) => /^(dmx|look|effect|fade dmx)\s|^(osc )?\/dmx\//i.test(send);

/** `named` has the colours that have names. */
export function formOf(send, named) {
  for (const [kind, pattern] of FORMS) {
    const { values = "", ...found } = pattern.exec(send)?.groups ?? {};
    const words = values.toLowerCase().split(" ").filter(Boolean);
    const colours = words.filter((word) => isColour(word, named));
    const levels = words.filter((word) => LEVEL.test(word));
    const isWhole = colours.length + levels.length === words.length && levels.length < 2;
    if (!Object.keys(found).length || !isWhole) continue;
    return { ...found, kind, effect: found.effect?.toLowerCase(), colours, level: levels[0] };
  }
  return { kind: "text", colours: [] };
}

export function sendOf(form) {
  const words = (...parts) => parts.flat().filter(Boolean).join(" ");
  const named = (word, value) => value && `${word} ${value}`;
  const { target, colours, level, fade } = form;
  const channel = named("ch", form.channel);
  switch (form.kind) {
    case "colour": {
      const values = words(colours.slice(0, 1), level) || "full";
      return fade ? `fade dmx ${target} to ${values} over ${fade}` : `dmx ${target} ${values}`;
    }
    case "look":
      return words("look", form.look, named("over", fade));
    case "effect":
      return words("effect", form.effect, target, effectValues(form), "every", form.every, form.lasts, effectShape(form));
    case "program":
      return words("program", form.program ?? "0", channel);
    case "cc":
      return words("cc", form.controller ?? "1", form.value ?? "127", channel);
    default:
      return words("note", form.key ?? "60", form.velocity, named("for", form.length), channel);
  }
}

export const takesColours = (effect) => !["rainbow", "sweep"].includes(effect);

export function directionsOf({ effect, spread }) {
  if (["pulse", "strobe"].includes(effect) && !parseInt(spread)) return [];
  return ["forward", "backward", ...(effect === "chase" ? ["bounce"] : [])];
}

/** Only what this kind of effect takes, so that a change of kind is never refused. */
function effectValues({ effect, colours, level }) {
  if (effect === "sweep") return [];
  const enough = effect === "cycle" && colours.length < 2 ? [...new Set([...colours, "red", "blue"])].slice(0, 2) : colours;
  return [...(takesColours(effect) ? enough : []), level];
}

function effectShape(form) {
  const { effect, spread, size, direction } = form;
  return [
    spread && `spread ${spread}`,
    effect === "sweep" && size && `size ${size}`,
    direction !== "forward" && directionsOf(form).includes(direction) && direction,
  ];
}

/** The colour in which to draw a light cue, if it names one. */
export function colourOf(send, named) {
  const words = send.toLowerCase().split(" ").slice(2);
  const word = words.find((each) => isColour(each, named));
  if (!word || word === "black") return null;
  return word.startsWith("#") ? word : `#${named[word]}`;
}

/** Without the words that its lane and its shape already tell. */
export const shortText = (send) => send.replace(/^(fade dmx|dmx|effect) /i, "").replace(/ (every|over) .*/i, "");
