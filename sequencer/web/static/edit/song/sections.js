// A cue's `sections`, which are lengths, as places that can be added, moved and removed.
// Each function gives a new list. An entry has its `name`, its first `bar` and the bar at its `end`.

export function placedSections(lengths) {
  let bar = 1;
  return lengths.map(([name, bars]) => ({ name, bar, end: (bar += bars) }));
}

export const sectionsText = (sections) => sections.map(({ name, bar, end }) => `${name} ${end - bar}`).join(", ") || null;

/** It takes the rest of the section that it falls in, or else the rest of the song. */
export function withSection(sections, bar, songEnd) {
  const before = sections.filter((each) => each.bar < bar);
  const after = sections.slice(before.length);
  const end = before.at(-1)?.end > bar ? before.at(-1).end : Math.max(songEnd, bar + 1);
  if (!before.length && bar > 1) before.push({ name: "Intro", bar: 1 });
  const name = !before.length ? "Intro" : /^verse/i.test(before.at(-1).name) ? "Chorus" : "Verse";
  return closed([...before, { name, bar }, ...after], after.at(-1)?.end ?? end);
}

/** The one before it takes its bars. */
export const withoutSection = (sections, index) => closed(sections.toSpliced(index, 1), sections.at(-1).end);

/** Moves the line at which one begins; past the last, that at which they end. */
export function withLine(sections, index, bar) {
  if (index === sections.length) return closed(sections, bar);
  return closed(sections.with(index, { ...sections[index], bar }), sections.at(-1).end);
}

/** The bars between which that line can lie. */
export function rangeOfLine(sections, index) {
  return index ? [sections[index - 1].bar + 1, (sections[index]?.end ?? 9999) - 1] : [1, 1];
}

function closed(sections, end) {
  return sections.map((each, at) => ({ ...each, bar: at ? each.bar : 1, end: sections[at + 1]?.bar ?? end }));
}

/**
 * Makes a row's text mean the same sections as before, since a new name or a new neighbour can
 * change what `marker:Chorus#2` finds. Each of `after` has as `was` its index in `before`.
 */
export function followSections(text, before, after) {
  const pattern = /\b(marker|each):(.+?)(#\d+)?(?=\??(?:[-+][\d.,/]+ ?[a-z]+)?(?: (?:spread|size|forward|backward|bounce)\b.*)?$)/i;
  return text.replace(pattern, (whole, word, name, number) => {
    const index = before.indexOf(namesakes(before, name)[number ? number.slice(1) - 1 : 0]);
    if (index < 0) return whole;
    const findsAny = !number && (word.toLowerCase() === "each" || !text.startsWith(whole)); // as `until` does
    if (findsAny && after.some((each) => isAlike(each.name.replace(/\s*\d+$/, ""), name) || isAlike(each.name, name))) return whole;
    const now = after.find((each) => each.was === index);
    if (!now) return text.includes(`${whole}?`) ? whole : `bar:${before[index].bar}`;
    const place = namesakes(after, now.name).indexOf(now) + 1;
    if (isAlike(now.name, name) && place === Number(number?.slice(1) ?? 1)) return whole;
    return `${word}:${now.name}${findsAny || place === 1 ? "" : `#${place}`}`;
  });
}

const isAlike = (one, other) => one.toLowerCase() === other.toLowerCase();
const namesakes = (sections, name) => sections.filter((each) => isAlike(each.name, name));
