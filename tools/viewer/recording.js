// A recording, and the state of every frame at any point in it. docs/tracing.md has the format.
"use strict";

const ENTRY_SIZE = 48, HUGE_PAGES = 512;
const NR_LISTS = 5, FREE = 5, KERNEL = 6, HOLE = 7, NR_STATES = 8, STATE_MASK = 7, HUGE = 8;
const KEYFRAME_BYTES = 64 << 20, MOST_KEYFRAMES = 128;

async function unpack(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

function concatenate(pieces) {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}

// The first of 0..count for which isPast() holds.
function bisect(count, isPast) {
  let low = 0;
  while (low < count) {
    const middle = (low + count) >>> 1;
    if (isPast(middle)) count = middle; else low = middle + 1;
  }
  return low;
}

class Recording {
  constructor(buffer) {
    this.eventNames = [];
    this.causes = [];
    this.watermarks = []; // {ns, pages: [min, low, high]}
    this.maps = new Map(); // what /proc/kpageflags said, by the number of events before it
    this.readChunks(buffer);
    this.kinds = Object.fromEntries(this.eventNames.map((name, number) => [name, number]));
    this.nrFrames = this.maps.get(0).length;
    this.start = Math.min(this.watermarks[0].ns, this.length ? this.ns(0) : Infinity);
    this.end = Math.max(this.watermarks.at(-1).ns, this.length ? this.ns(this.length - 1) : 0);
  }

  readChunks(buffer) {
    const view = new DataView(buffer), events = [], maps = new Map();
    let map;
    this.length = 0;
    for (let at = 0; at < buffer.byteLength;) {
      const kind = String.fromCharCode(view.getUint32(at, true));
      const body = new Uint8Array(buffer, at + 8, view.getUint32(at + 4, true));
      if (kind === "S") this.readStatus(new TextDecoder().decode(body));
      if (kind === "B") maps.set(this.length, map = []);
      if (kind === "M") map.push(body);
      if (kind === "E") {
        events.push(body);
        this.length += body.length / ENTRY_SIZE;
      }
      at += 8 + Math.ceil(body.length / 8) * 8;
    }
    for (const [position, pieces] of maps) {
      const states = concatenate(pieces), first = this.maps.get(0) ?? states;
      if (states.length === first.length) this.maps.set(position, states);
    }
    this.bytes = concatenate(events);
    this.words = new Uint32Array(this.bytes.buffer);
  }

  readStatus(text) {
    const sample = {};
    for (const [key, first, ...rest] of text.split("\n").map(line => line.split(" "))) {
      if (key === "event") this.eventNames[first] = rest[0];
      if (key === "cause") this.causes[first] = rest.join(" ");
      if (key === "now") sample.ns = Number(first);
      if (key === "watermarks") sample.pages = [first, ...rest].map(Number);
    }
    this.watermarks.push(sample);
  }

  // The fields of struct trace_entry, for event number i.
  ns(i) { return this.words[12 * i] + this.words[12 * i + 1] * 2 ** 32; }
  detail(i) { return this.words[12 * i + 2] + this.words[12 * i + 3] * 2 ** 32; }
  frame(i) { return this.words[12 * i + 4]; }
  freePages(i) { return this.words[12 * i + 5]; }
  pid(i) { return this.words[12 * i + 6]; }
  kind(i) { return this.bytes[ENTRY_SIZE * i + 28]; }
  cause(i) { return this.causes[this.bytes[ENTRY_SIZE * i + 29]] ?? ""; }
  list(i) { return this.bytes[ENTRY_SIZE * i + 31]; }
  pages(i) { return this.bytes[ENTRY_SIZE * i + 32] ? HUGE_PAGES : 1; }
  comm(i) {
    const name = this.bytes.subarray(ENTRY_SIZE * i + 33, ENTRY_SIZE * (i + 1));
    return new TextDecoder().decode(name).split("\0")[0];
  }

  eventsUntil(ns) { return bisect(this.length, i => this.ns(i) > ns); }

  watermarksAt(ns) {
    const after = bisect(this.watermarks.length, i => this.watermarks[i].ns > ns);
    return this.watermarks[Math.max(after - 1, 0)].pages;
  }

  // The events that touch a frame: as part of a folio, or as the goal of a move.
  history(frame) {
    const found = [], {lost, migrate, merge} = this.kinds;
    for (let i = 0; i < this.length; i++) {
      const kind = this.kind(i), pages = this.pages(i);
      if (kind === lost || (frame - this.frame(i)) >>> 0 < pages ||
          (kind === migrate || kind === merge) && (frame - this.detail(i)) >>> 0 < pages)
        found.push(i);
    }
    return found;
  }

  // The other end of a trip through swap, or -1.
  swapPartner(i) {
    const {swap_in: swapIn, swap_out: swapOut} = this.kinds;
    const step = this.kind(i) === swapOut ? 1 : -1;
    for (let j = i + step; j >= 0 && j < this.length; j += step) {
      const kind = this.kind(j);
      if ((kind === swapOut || kind === swapIn && step > 0) && this.detail(j) === this.detail(i))
        return kind === this.kind(i) ? -1 : j;
    }
    return -1;
  }
}

// Memory after the first `position` events.
class Replay {
  constructor(recording) {
    this.recording = recording;
    this.frames = new Uint8Array(recording.nrFrames);
    this.counts = new Int32Array(NR_STATES);
    const keyframes = Math.min(MOST_KEYFRAMES, Math.ceil(KEYFRAME_BYTES / recording.nrFrames));
    this.interval = Math.max(1024, Math.ceil(recording.length / keyframes));
    this.keyframes = [];
    this.position = 0;
    this.load(recording.maps.get(0));
    this.keep();
  }

  load(frames) {
    this.frames.set(frames);
    this.counts.fill(0);
    for (let i = 0; i < frames.length; i++) this.counts[frames[i] & STATE_MASK]++;
  }

  keep() {
    this.keyframes[this.position / this.interval] ??=
      {frames: this.frames.slice(), counts: this.counts.slice()};
  }

  set(first, pages, state) {
    for (let i = first; i < first + pages && i < this.frames.length; i++) {
      this.counts[this.frames[i] & STATE_MASK]--;
      this.counts[state & STATE_MASK]++;
      this.frames[i] = state;
    }
  }

  step() {
    const r = this.recording, i = this.position++, kind = r.kind(i), pages = r.pages(i);
    const listless = kind === r.kinds.free ? FREE : KERNEL;
    const huge = pages > 1 && kind !== r.kinds.split ? HUGE : 0;
    if (kind !== r.kinds.lost)
      this.set(kind === r.kinds.migrate ? r.detail(i) : r.frame(i), pages,
               r.list(i) < NR_LISTS ? r.list(i) | huge : listless);
    if (r.maps.has(this.position)) this.load(r.maps.get(this.position));
    if (this.position % this.interval === 0) this.keep();
  }

  seek(position) {
    const nearest = Math.min(Math.floor(position / this.interval), this.keyframes.length - 1);
    if (position < this.position || nearest * this.interval > this.position) {
      this.frames.set(this.keyframes[nearest].frames);
      this.counts.set(this.keyframes[nearest].counts);
      this.position = nearest * this.interval;
    }
    while (this.position < position) this.step();
  }

  // For each of `count` equal stretches of time: the lists at its end, and its least free memory.
  sample(count) {
    const r = this.recording, samples = [];
    this.seek(0);
    let free = this.counts[FREE];
    for (let n = 1; n <= count; n++) {
      const ns = r.start + (r.end - r.start) * n / count, end = r.eventsUntil(ns);
      const sample = {free, lost: false, kswapd: false, watermarks: r.watermarksAt(ns)};
      while (this.position < end) {
        const i = this.position;
        this.step();
        if (r.kind(i) === r.kinds.lost) {
          sample.lost = true;
          continue;
        }
        free = r.freePages(i);
        sample.free = Math.min(sample.free, free);
        if (r.kind(i) === r.kinds.evict && !sample.kswapd && sample.pid !== r.pid(i)) {
          sample.pid = r.pid(i);
          sample.kswapd = r.comm(i).startsWith("kswapd");
        }
      }
      samples.push({...sample, lists: this.counts.slice(0, NR_LISTS)});
    }
    return samples;
  }
}
