// Names come from files, so everything that reaches the page goes in as text.

export const $ = (selector) => document.querySelector(selector);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves an unchanged node alone, which spares screen readers and batteries. */
export function setText(target, text) {
  const node = typeof target === "string" ? $(target) : target;
  if (node.textContent !== text) node.textContent = text;
}

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const countdown = (seconds) => clockText(Math.ceil(Math.max(seconds, 0)));

/** A Unix time as the time of day, with the date unless that is today's. */
export function whenText(time) {
  const when = new Date(time * 1000);
  const clock = when.toLocaleTimeString([], { hourCycle: "h23" });
  if (when.toDateString() === new Date().toDateString()) return clock;
  return `${when.toLocaleDateString([], { day: "numeric", month: "short" })} ${clock}`;
}

export function clockText(seconds, tenths = false) {
  const whole = Math.floor(seconds);
  const two = (number) => String(number).padStart(2, "0");
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const text = `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
  return tenths ? `${text}.${Math.floor(seconds * 10) % 10}` : text;
}

/** The alarm of a page that has lost its connection. It is hidden if there is no title. */
export function showLost([title, advice]) {
  $("#lost").hidden = !title;
  setText("#lost b", title);
  setText("#lost span", advice);
}
