// Paints the daemon's summary of a file. Its cost depends on the screen, not on the file.

const PITCH_BANDS = 14;
const [OTHER_MIDI_BIT, OSC_BIT] = [14, 15];
const LEAST_BAR_PX = 18;
const LEAST_LABEL_PX = 44;
const LEAST_FULL_PEAK = 8; // of 255; hiss must not look like music

/** Every bar line. Of a long file only every n-th is known, and the rest are put between. */
export function allBars({ bars }) {
  return bars.flatMap(([bar, time], at) => {
    const [nextBar, nextTime] = bars[at + 1] ?? [bar + 1, time];
    const count = Math.min(nextBar - bar, 64);
    return Array.from({ length: count }, (_, n) => [bar + n, time + ((nextTime - time) * n) / (nextBar - bar)]);
  });
}

export function hasNotes(lane) {
  return cellsOf(lane).some((cell) => cell % (1 << PITCH_BANDS));
}

export function drawRuler(canvas, picture, view) {
  const { pen, width, height, colour } = penFor(canvas);
  pen.font = "12px system-ui, sans-serif";
  for (const [bar, x] of barLines(picture, view, width, LEAST_LABEL_PX)) {
    pen.fillStyle = colour("line");
    pen.fillRect(x, height - 20, 1, 20);
    pen.fillStyle = colour("dim");
    if (x + 5 + pen.measureText(bar).width < width) pen.fillText(bar, x + 5, height - 6);
  }
}

export function drawLanes(canvas, picture, view, silentTracks) {
  const { pen, width, height, colour } = penFor(canvas);
  const { rows } = picture;
  const left = view.share(0) * width;
  const whole = { left, width: view.share(picture.duration) * width - left, height: height / rows.length };
  pen.fillStyle = colour("raised");
  for (const [, x] of barLines(picture, view, width, LEAST_BAR_PX)) pen.fillRect(x, 0, 1, height);
  rows.forEach((row, at) => {
    const box = { ...whole, top: at * whole.height };
    pen.fillStyle = colour("line");
    pen.fillRect(0, Math.round(box.top), width, 1);
    pen.globalAlpha = silentTracks.includes(row.track) ? 0.22 : 1;
    if (row.peaks) drawWaveform(pen, atob(row.peaks), box, colour);
    else drawLane(pen, cellsOf(row), box, colour);
    pen.globalAlpha = 1;
  });
}

export function penFor(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  return { pen, width, height, colour: (name) => style.getPropertyValue(`--${name}`) };
}

/** Those in view that have room: every one, or every second, fourth and so on. */
function barLines(picture, view, width, leastPx) {
  const lines = picture.allBars.map(([bar, time]) => [bar, Math.round(view.share(time) * width)]);
  const inView = lines.filter(([, x]) => x >= 0 && x <= width);
  const apart = inView.length > 1 ? (inView.at(-1)[1] - inView[0][1]) / (inView.length - 1) : width;
  let step = 1;
  while (step < lines.length && apart * step < leastPx) step *= 2;
  return inView.filter(([bar]) => (bar - 1) % step === 0);
}

export function cellsOf(lane) {
  const bytes = atob(lane.cells);
  const cell = (_, at) => bytes.charCodeAt(2 * at) | (bytes.charCodeAt(2 * at + 1) << 8);
  return Uint16Array.from({ length: bytes.length / 2 }, cell);
}

export function drawLane(pen, cells, { left, width, top, height }, colour) {
  const column = width / cells.length;
  const paint = (bit, y, tall) => {
    for (const [from, to] of runs(cells, bit)) {
      pen.fillRect(left + Math.min(from * column, width - 2), y, Math.max((to - from) * column, 2), tall);
    }
  };
  const band = (height - 9) / PITCH_BANDS;
  pen.fillStyle = colour("cues");
  paint(OSC_BIT, top + height * 0.25, height * 0.5);
  pen.fillStyle = colour("dim");
  paint(OTHER_MIDI_BIT, top + height - 3, 2);
  pen.fillStyle = colour("notes");
  for (let bit = 0; bit < PITCH_BANDS; bit++) {
    paint(bit, top + 4 + (PITCH_BANDS - 1 - bit) * band, Math.min(band, 6));
  }
}

/** Its loudest peak fills the lane, or a quiet stem would look like an empty one. */
function drawWaveform(pen, text, { left, width, top, height }, colour) {
  const peaks = Uint8Array.from(text, (each) => each.charCodeAt(0));
  const [column, scale] = [width / peaks.length, (height - 6) / Math.max(...peaks, LEAST_FULL_PEAK)];
  pen.fillStyle = colour("audio");
  pen.beginPath(); // one path, so that no seams show between the columns
  peaks.forEach((peak, at) => {
    const tall = peak && Math.max(peak * scale, 1);
    pen.rect(left + at * column, top + (height - tall) / 2, column, tall);
  });
  pen.fill();
}

function* runs(cells, bit) {
  for (let from = 0; from < cells.length; from++) {
    let to = from;
    while ((cells[to] >> bit) & 1) to++;
    if (to > from) yield [from, to];
    from = to;
  }
}
