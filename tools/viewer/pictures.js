
// Drawing the chart and the map.

const STATES = [
  ["inactive anon", "#f5c26b"], ["active anon", "#d9730d"], ["inactive file", "#8ecae6"],
  ["active file", "#1f6fb2"], ["unevictable", "#8e3b96"], ["free", "#f3f5f7"],
  ["kernel", "#7d8590"], ["no RAM", "#24292f"],
].map(([name, colour]) => ({name, colour}));
const STACKING = [4, 3, 2, 1, 0];
const WATERMARKS = [["min", "#cf222e"], ["low", "#9a6700"], ["high", "#57606a"]];
const INK = "#57606a", GRID = "#e4e8ec", FREE_LINE = "#1a7f37";
const PAGES_PER_MIB = 256;

function size(pages) {
  if (pages >= 1024 * PAGES_PER_MIB) return `${+(pages / PAGES_PER_MIB / 1024).toFixed(2)} GiB`;
  return pages >= PAGES_PER_MIB ? `${+(pages / PAGES_PER_MIB).toFixed(1)} MiB` : `${pages * 4} KiB`;
}

class Chart {
  static LEFT = 70;
  static RIGHT = 70;

  constructor(canvas, recording, samples) {
    Object.assign(this, {canvas, recording, samples});
    this.backdrop = document.createElement("canvas");
  }

  x(fraction) { return Chart.LEFT + fraction * (this.width - Chart.LEFT - Chart.RIGHT); }
  fraction(x) { return Math.min(1, Math.max(0, (x - this.x(0)) / (this.x(1) - this.x(0)))); }

  layOut() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    for (const canvas of [this.canvas, this.backdrop]) {
      canvas.width = this.width * devicePixelRatio;
      canvas.height = this.height * devicePixelRatio;
    }
    this.pen = this.backdrop.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "12px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
    this.drawLists(8, this.height - 140);
    this.drawFree(this.height - 126, this.height - 36);
    this.drawStrip(this.height - 32, sample => sample.kswapd, FREE_LINE, "kswapd");
    this.drawStrip(0, sample => sample.lost, WATERMARKS[0][1], "lost");
    this.drawTimes(this.height - 9);
  }

  label(text, x, y, align, colour = INK) {
    Object.assign(this.pen, {textAlign: align, fillStyle: colour});
    this.pen.fillText(text, x, y);
  }

  path(y) {
    this.pen.beginPath();
    this.samples.forEach((sample, n) =>
      this.pen.lineTo(this.x(n / (this.samples.length - 1)), y(sample)));
  }

  line(y, colour, dashes = []) {
    this.path(y);
    this.pen.strokeStyle = colour;
    this.pen.setLineDash(dashes);
    this.pen.stroke();
  }

  gridLine(pages, y) {
    this.line(() => y, GRID);
    this.label(size(pages), this.x(0) - 6, y, "right");
  }

  drawLists(top, bottom) {
    const total = (sample, lists) => lists.reduce((sum, list) => sum + sample.lists[list], 0);
    const most = Math.max(16, ...this.samples.map(sample => total(sample, STACKING)));
    const y = pages => bottom - (bottom - top) * pages / most;
    for (let pages = 0; pages <= most; pages += 2 ** Math.ceil(Math.log2(most / 5)))
      this.gridLine(pages, y(pages));
    for (let count = STACKING.length; count > 0; count--) {
      this.path(sample => y(total(sample, STACKING.slice(0, count))));
      this.pen.lineTo(this.x(1), bottom);
      this.pen.lineTo(this.x(0), bottom);
      this.pen.fillStyle = STATES[STACKING[count - 1]].colour;
      this.pen.fill();
    }
  }

  // The watermarks are a hundredth of memory, so they get most of the height: above twice the
  // high one, the scale is squeezed.
  drawFree(top, bottom) {
    const knee = 2 * Math.max(1, ...this.samples.map(sample => sample.watermarks[2]));
    const most = Math.max(2 * knee, ...this.samples.map(sample => sample.free));
    const share = pages => pages < knee ? 0.7 * pages / knee :
      0.7 + 0.3 * (pages - knee) / (most - knee);
    const y = pages => bottom - (bottom - top) * share(pages);
    for (const pages of [0, knee, most]) this.gridLine(pages, y(pages));
    WATERMARKS.forEach(([name, colour], mark) => {
      this.line(sample => y(sample.watermarks[mark]), colour, [4, 3]);
      const middle = y(this.samples.at(-1).watermarks[1]);
      this.label(name, this.x(1) + 6, middle + 12 * (1 - mark), "left", colour);
    });
    this.line(sample => y(sample.free), FREE_LINE);
    this.label("free", this.x(1) + 6, top, "left", FREE_LINE);
  }

  drawStrip(top, isSet, colour, name) {
    if (!this.samples.some(isSet)) return;
    this.label(name, this.x(1) + 6, top + 6, "left", colour);
    this.samples.forEach((sample, n) => {
      if (isSet(sample)) this.pen.fillRect(this.x(n / this.samples.length), top + 2, 1, 8);
    });
  }

  drawTimes(y) {
    const seconds = (this.recording.end - this.recording.start) / 1e9 || 1;
    const least = seconds * 90 / Math.max(this.x(1) - this.x(0), 90);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].find(factor => factor * power >= least) * power;
    for (let n = 0; n * step <= seconds; n++)
      this.label(`${+(n * step).toPrecision(6)} s`, this.x(n * step / seconds), y, "center");
  }

  draw(fraction) {
    const pen = this.canvas.getContext("2d"), scale = devicePixelRatio;
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    pen.drawImage(this.backdrop, 0, 0);
    pen.fillRect(this.x(fraction) * scale - 1, 0, 2, (this.height - 20) * scale);
  }
}

// One pixel for each frame, row by row. Huge pages are darker.
class FrameMap {
  constructor(canvas, nrFrames) {
    this.canvas = canvas;
    this.columns = canvas.width = 2 ** Math.ceil(Math.log2(nrFrames) / 2);
    this.rows = canvas.height = Math.ceil(nrFrames / this.columns);
    this.image = new ImageData(this.columns, this.rows);
    const palette = [1, 0.8].flatMap(shade => STATES.flatMap(({colour}) =>
      [...[1, 3, 5].map(at => shade * parseInt(colour.slice(at, at + 2), 16)), 255]));
    this.palette = new Uint32Array(Uint8Array.from(palette).buffer);
  }

  draw(frames) {
    const pixels = new Uint32Array(this.image.data.buffer);
    for (let i = 0; i < frames.length; i++) pixels[i] = this.palette[frames[i]];
    this.canvas.getContext("2d").putImageData(this.image, 0, 0);
  }

  frameAt(event) {
    const box = this.canvas.getBoundingClientRect();
    const cell = (offset, length, count) =>
      Math.min(count - 1, Math.max(0, Math.floor(offset / length * count)));
    return cell(event.clientY - box.top, box.height, this.rows) * this.columns +
      cell(event.clientX - box.left, box.width, this.columns);
  }

  placeOf(frame) {
    return {left: `${(frame % this.columns + 0.5) / this.columns * 100}%`,
            top: `${(Math.floor(frame / this.columns) + 0.5) / this.rows * 100}%`};
  }
}
