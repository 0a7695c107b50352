// Reorders a list of rows of one height by their grips, with a finger, a mouse or the arrow keys.

import { clamp } from "../dom.js";

const EDGE_PX = 64; // this near its top or bottom, the list scrolls
const FASTEST_PX_A_MS = 1.2;

/**
 * `mayStart()` is asked first. A row is put in its new place at once, and then `move(row)` saves that.
 * Returns a function that says whether the list is ahead of the file; `onSettled()` is called when it no longer is.
 */
export function allowDragging(list, scroller, { mayStart, move, onSettled }) {
  let underWay = 0;
  const gripped = (event) => event.target.closest(".grip")?.closest("li");

  async function reorder(row, destination) {
    underWay++;
    const to = await destination;
    if (to !== null) {
      const focused = document.activeElement;
      list.insertBefore(row, [...list.children].filter((each) => each !== row)[to] ?? null);
      focused.focus({ preventScroll: true });
      row.scrollIntoView({ block: "nearest" });
      row.classList.add("unconfirmed");
      await move(row);
      row.classList.remove("unconfirmed");
    }
    if (--underWay === 0) onSettled();
  }

  list.addEventListener("keydown", (event) => {
    const row = gripped(event);
    if (!row) return;
    const [from, last] = [[...list.children].indexOf(row), list.children.length - 1];
    const to = { ArrowUp: from - 1, ArrowDown: from + 1, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const isTooSoon = list.matches(".sorting") || (event.repeat && underWay);
    if (to >= 0 && to <= last && to !== from && !isTooSoon && mayStart()) reorder(row, to);
  });

  list.addEventListener("pointerdown", (event) => {
    const row = gripped(event);
    if (row && event.button === 0 && !list.matches(".sorting") && mayStart()) reorder(row, drag(event, row, scroller));
  });

  return () => underWay > 0;
}

/** Resolves to where the row was dropped, or to null if it has not moved. */
function drag(press, row, scroller) {
  const rows = [...row.parentElement.children];
  const [from, height] = [rows.indexOf(row), row.getBoundingClientRect().height];
  const startY = press.clientY + scroller.scrollTop;
  const ended = new AbortController();
  let [y, to, drawnAt] = [press.clientY, from, performance.now()];

  const draw = () => {
    const offset = clamp(y + scroller.scrollTop - startY, -from * height, (rows.length - 1 - from) * height);
    const before = to;
    to = from + Math.round(offset / height);
    for (let n = Math.min(before, to); n <= Math.max(before, to); n++) {
      const shift = n > from && n <= to ? -height : n < from && n >= to ? height : 0;
      rows[n].style.translate = shift ? `0 ${shift}px` : "";
    }
    row.style.translate = `0 ${offset}px`;
  };
  const scrollAtEdges = (now) => {
    if (ended.signal.aborted) return;
    const { top, bottom } = scroller.getBoundingClientRect();
    const depth = (Math.max(y - (bottom - EDGE_PX), 0) - Math.max(top + EDGE_PX - y, 0)) / EDGE_PX;
    // A row that is picked up near an edge must not run off before it is pulled that way.
    if (depth * (y - press.clientY) > 0) scroller.scrollTop += clamp(depth, -1, 1) * FASTEST_PX_A_MS * Math.min(now - drawnAt, 50);
    drawnAt = now;
    draw();
    requestAnimationFrame(scrollAtEdges);
  };

  return new Promise((resolve) => {
    const end = (isDropped) => {
      ended.abort();
      row.classList.remove("dragged");
      row.parentElement?.classList.remove("sorting");
      for (const each of rows) each.style.translate = "";
      resolve(isDropped && to !== from ? to : null);
    };
    const on = (type, act) => addEventListener(type, (event) => event.pointerId === press.pointerId && act(event), ended);
    on("pointermove", (event) => {
      y = event.clientY;
      draw();
    });
    on("pointerup", () => end(true));
    on("pointercancel", () => end(false));
    addEventListener("keydown", (event) => event.key === "Escape" && end(false), ended);
    row.classList.add("dragged");
    row.parentElement.classList.add("sorting");
    requestAnimationFrame(scrollAtEdges);
  });
}
