// Reorders a list of rows of one height by their grips, with a finger, a mouse or the arrow keys.

const EDGE_PX = 64; // this near its top or bottom, the list scrolls
const FASTEST_PX_A_MS = 1.2;

/** `mayStart()` is asked first. `move(row, index)` returns a promise, and no drag starts until it ends. */
export function allowDragging(list, scroller, { mayStart, move }) {
  let isBusy = false;
  const gripped = (event) => !isBusy && event.target.closest(".grip")?.closest("li");
  const finish = async (row, to) => {
    isBusy = true;
    await move(row, to).finally(() => (isBusy = false));
  };

  list.addEventListener("keydown", async (event) => {
    const row = gripped(event);
    if (!row) return;
    const [from, last] = [[...list.children].indexOf(row), list.children.length - 1];
    const to = { ArrowUp: from - 1, ArrowDown: from + 1, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    if (to < 0 || to > last || to === from || !mayStart()) return;
    await finish(row, to);
    document.activeElement.scrollIntoView({ block: "nearest" });
  });

  list.addEventListener("pointerdown", async (event) => {
    const row = gripped(event);
    if (!row || event.button !== 0 || !mayStart()) return;
    isBusy = true;
    const to = await drag(event, row, scroller);
    isBusy = false;
    if (to !== null) await finish(row, to);
  });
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

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
