// Line drawings on a grid of 24, since fonts differ in which symbols they have.

const PATHS = {
  add: "M12 5v14M5 12h14",
  audio: "M4 10v4M8 6v12M12 9v6M16 4v16M20 10v4",
  back: "M15 5l-7 7 7 7",
  check: "M5 12.5l4.5 4.5L19 7.5",
  close: "M6 6l12 12M18 6L6 18",
  file: "M6 3h8l4 4v14H6zM14 3v4h4",
  folder: "M3 6h6l2 2.5h10V19H3z",
  grip: "M5 8h14M5 12h14M5 16h14",
  lamp: "M9.5 21h5M9 17.5c0-3-3-4-3-8.5a6 6 0 0 1 12 0c0 4.5-3 5.5-3 8.5z",
  list: "M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1",
  midi: "M9 18V6l10-2v12M9 18a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0M19 16a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0",
  more: "M5 12h.5M11.75 12h.5M18.5 12h.5",
  play: "M7 5l12 7-12 7z",
  plug: "M9 3v5M15 3v5M6 8h12v3a6 6 0 0 1-12 0zM12 17v4",
  redo: "M15 5l5 5-5 5M20 10H9.5a5 5 0 0 0 0 10H12",
  undo: "M9 5l-5 5 5 5M4 10h10.5a5 5 0 0 1 0 10H12",
  upload: "M12 16V4M7 9l5-5 5 5M4 15v5h16v-5",
};
const SVG = "http://www.w3.org/2000/svg";

export function icon(name) {
  const [drawing, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  drawing.setAttribute("viewBox", "0 0 24 24");
  drawing.setAttribute("class", "icon");
  drawing.setAttribute("aria-hidden", "true");
  path.setAttribute("d", PATHS[name] ?? PATHS.file);
  drawing.append(path);
  return drawing;
}
