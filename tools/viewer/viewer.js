
// The page: one moment and one frame are chosen, and everything shows those.

const HISTORY_ROWS = 100, PLAY_MS = 15000, SAMPLES = 1500;
const byId = id => document.getElementById(id);
const hex = number => `0x${number.toString(16)}`;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(state) {
  const square = element("span", {className: "swatch", title: STATES[state].name});
  square.style.background = STATES[state].colour;
  return square;
}

class Viewer {
  constructor(recording) {
    this.recording = recording;
    this.replay = new Replay(recording);
    this.chart = new Chart(byId("chart"), recording, this.replay.sample(SAMPLES));
    this.map = new FrameMap(byId("map"), recording.nrFrames);
    this.frame = null;
    this.chart.layOut();
    this.listen();

    // Start where the lists are fullest: at the end, the command has freed everything.
    const totals = this.chart.samples.map(sample => sample.lists.reduce((a, b) => a + b));
    this.goToFraction((totals.indexOf(Math.max(...totals)) + 1) / SAMPLES);
  }

  listen() {
    const slider = byId("slider"), map = byId("map");
    slider.oninput = () => this.goToFraction(slider.value / slider.max);
    byId("chart").onpointerdown = byId("chart").onpointermove = event => {
      if (event.buttons) this.goToFraction(this.chart.fraction(event.offsetX));
    };
    byId("play").onclick = () => this.play(!this.playing);
    map.onclick = event => this.choose(this.map.frameAt(event));
    map.onpointermove = event => byId("hover").textContent = this.describe(this.map.frameAt(event));
    map.onkeydown = event => {
      const row = this.map.columns;
      const step = {ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row}[event.key];
      if (!step) return;
      event.preventDefault();
      this.choose(Math.max(0, Math.min((this.frame ?? 0) + step, this.recording.nrFrames - 1)));
    };
    byId("finder").onsubmit = event => {
      event.preventDefault();
      this.choose(Number(byId("frame").value.trim() || NaN));
    };
    byId("earlier").onclick = () => this.fillHistory(this.firstRow - HISTORY_ROWS);
    byId("later").onclick = () => this.fillHistory(this.firstRow + HISTORY_ROWS);
    addEventListener("resize", () => {
      this.chart.layOut();
      this.chart.draw(this.fraction);
    });
  }

  play(playing) {
    cancelAnimationFrame(this.animation);
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    if (!playing) return;
    if (this.fraction >= 1) this.fraction = 0;
    let last = performance.now();
    const advance = now => {
      this.goToFraction(Math.min(1, this.fraction + Math.max(now - last, 0) / PLAY_MS));
      last = now;
      if (this.fraction < 1) this.animation = requestAnimationFrame(advance); else this.play(false);
    };
    this.animation = requestAnimationFrame(advance);
  }

  seconds(ns) { return `${((ns - this.recording.start) / 1e9).toFixed(6)} s`; }

  goToFraction(fraction) {
    const r = this.recording, ns = r.start + fraction * (r.end - r.start);
    this.goTo(ns, r.eventsUntil(ns));
  }

  goToEvent(i) { this.goTo(this.recording.ns(i), i + 1); }

  goTo(ns, position) {
    const r = this.recording;
    this.fraction = (ns - r.start) / (r.end - r.start || 1);
    this.replay.seek(position);
    this.chart.draw(this.fraction);
    this.map.draw(this.replay.frames);
    byId("slider").value = this.fraction * byId("slider").max;
    byId("clock").textContent = this.seconds(ns);
    byId("legend").replaceChildren(...STATES.map(({name}, state) => element(
      "li", {}, swatch(state), state < NR_LISTS ? `${name} ${size(this.replay.counts[state])}` : name)));
    if (this.frame !== null) this.showHistory();
  }

  describe(frame) {
    const state = this.replay.frames[frame] ?? HOLE;
    const huge = state & HUGE ? ", part of a huge page" : "";
    return `Frame ${hex(frame)}: ${STATES[state & STATE_MASK].name}${huge}.`;
  }

  choose(frame) {
    if (!(Number.isInteger(frame) && frame >= 0 && frame < this.recording.nrFrames)) {
      byId("about").textContent = `Frames are numbered from 0 to ${hex(this.recording.nrFrames - 1)}.`;
      return;
    }
    this.frame = frame;
    this.events = this.recording.history(frame);
    this.firstRow = null;
    byId("frame").value = hex(frame);
    byId("marker").hidden = false;
    Object.assign(byId("marker").style, this.map.placeOf(frame));
    this.showHistory();
  }

  showHistory() {
    const r = this.recording, count = this.events.filter(i => r.kind(i) !== r.kinds.lost).length;
    byId("about").textContent = `${this.describe(this.frame)} ` +
      (count ? `Events: ${count}; click one to go to its moment.` : "Nothing happened to it.");
    const latest = Math.max(this.pastEvents() - 1, 0);
    if (this.firstRow === null || latest < this.firstRow || latest >= this.firstRow + HISTORY_ROWS)
      this.fillHistory(latest - HISTORY_ROWS / 2);
    this.markHistory();
    const row = byId("history").rows[latest - this.firstRow], scroller = byId("scroller");
    if (row && Math.abs(row.offsetTop - scroller.scrollTop - scroller.clientHeight / 2) >
        scroller.clientHeight / 2 - row.offsetHeight)
      scroller.scrollTop = row.offsetTop - scroller.clientHeight / 2;
  }

  pastEvents() { return bisect(this.events.length, n => this.events[n] >= this.replay.position); }

  markHistory() {
    const latest = this.pastEvents() - 1 - this.firstRow;
    [...byId("history").rows].forEach((row, n) =>
      row.className = n > latest ? "future" : n === latest ? "latest" : "");
  }

  fillHistory(first) {
    this.firstRow = Math.max(0, Math.min(first, this.events.length - HISTORY_ROWS));
    const shown = this.events.slice(this.firstRow, this.firstRow + HISTORY_ROWS);
    byId("history").tBodies[0].replaceChildren(...shown.map(i => this.row(i)));
    byId("earlier").hidden = !this.firstRow;
    byId("later").hidden = this.firstRow + HISTORY_ROWS >= this.events.length;
    this.markHistory();
  }

  row(i) {
    const r = this.recording, name = r.eventNames[r.kind(i)];
    const cells = name === "lost" ? [[name], [], [`${r.detail(i)} events, of any frame`]] : [
      [swatch(r.list(i)), name], [`${r.comm(i)} (${r.pid(i)})`],
      [r.cause(i), r.pages(i) > 1 ? "; huge page" : "", ...this.detail(i, name)],
    ];
    return element("tr", {onclick: () => this.goToEvent(i)},
      ...[[this.seconds(r.ns(i))], ...cells].map(cell => element("td", {}, ...cell)));
  }

  link(text, follow) {
    return element("button", {type: "button", onclick: event => {
      event.stopPropagation();
      follow();
    }}, text);
  }

  detail(i, name) {
    const r = this.recording, detail = r.detail(i);
    if (name === "migrate" || name === "merge") {
      const offset = this.frame % r.pages(i), leaves = this.frame - offset === r.frame(i);
      const other = (leaves ? detail : r.frame(i)) + offset;
      return [leaves ? "; to " : "; from ", this.link(hex(other), () => this.choose(other))];
    }
    if (name === "swap_out" || name === "swap_in")
      return ["; ", this.link(`slot ${hex(detail)}`, () => this.followSwap(i))];
    return detail ? [`; at ${hex(detail)}`] : [];
  }

  followSwap(i) {
    const partner = this.recording.swapPartner(i);
    if (partner < 0) {
      byId("about").textContent = "The other end of that trip through swap is not in the recording.";
      return;
    }
    this.goToEvent(partner);
    this.choose(this.recording.frame(partner));
  }
}

const ready = unpack(byId("recording").textContent).then(buffer => {
  byId("recording").remove();
  byId("message").hidden = true;
  document.querySelector("main").hidden = false;
  return new Viewer(new Recording(buffer));
});

ready.catch(error => {
  byId("message").hidden = false;
  byId("message").textContent = `The recording cannot be shown: ${error.message}`;
});
