import { byId, format, svg } from "./dom.js";

/**
 * A panel's frame and its traces are in points from the lower left corner of the figure.
 * @typedef {{t: number[], x: number[], y: number[], names: string[], values: number[][]}} Trace
 * @typedef {{frame: [number, number, number, number], timed: boolean, traces: Trace[]}} Panel
 */

const MOST_READ = 7; // traces of a panel; of more, only the nearest to the pointer is read
const PLAY_SECONDS = 5;
const LINE_HEIGHT = 10;

/** Cursor marks one time in every panel, and writes the values there. */
export class Cursor {
  constructor() {
    /** @type {Panel[]} */
    this.panels = [];
    this.layer = byId("cursor");
    this.slider = byId("time");
    this.shown = false;
    this.layer.addEventListener("pointermove", (event) => this.point(event));
    this.layer.addEventListener("pointerdown", (event) => this.point(event));
    this.slider.addEventListener("input", () => this.moveTo(this.slider.valueAsNumber));
    this.slider.addEventListener("pointerdown", () => this.play(false));
    byId("play").addEventListener("click", () => this.play(!this.playing));
  }

  /**
   * Takes over a new figure. The cursor keeps its share of the time span.
   * @param {Panel[]} panels
   * @param {SVGSVGElement | null} figure
   */
  update(panels, figure) {
    this.panels = panels.filter((p) => p.traces?.length && p.traces[0].t?.length);
    byId("clock").hidden = this.panels.length === 0;
    if (this.panels.length > 0) {
      const times = this.panels[0].traces[0].t.filter((t) => t !== null);
      [this.start, this.end] = [times[0] ?? 0, times.at(-1) ?? 0];
      this.height = figure.viewBox.baseVal.height;
      this.layer.setAttribute("viewBox", figure.getAttribute("viewBox"));
    }
    this.draw();
  }

  /** @param {number} share of the time span */
  moveTo(share) {
    this.slider.value = share;
    this.shown = true;
    this.draw();
  }

  /** @param {boolean} playing */
  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.animation);
    const origin = performance.now() - 1000 * PLAY_SECONDS * this.slider.valueAsNumber;
    const step = () => {
      this.moveTo(((performance.now() - origin) / (1000 * PLAY_SECONDS)) % 1);
      this.animation = requestAnimationFrame(step);
    };
    if (playing) step();
  }

  /** Moves to the time under the pointer or, in a plan view, to that of the nearest point. @param {PointerEvent} event */
  point(event) {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.layer.getScreenCTM().inverse());
    const [x, y] = [at.x, this.height - at.y];
    const panel = this.panels.find((p) => within(p.frame, x, y));
    if (!panel || this.playing) return;
    const upward = panel.timed ? 0.01 : 1; // the weight of a miss in y
    let least = Infinity;
    let time;
    panel.traces.forEach((trace, index) => {
      for (let i = 1; i < trace.t.length; i++) {
        const [dx, dy] = [trace.x[i] - trace.x[i - 1], upward * (trace.y[i] - trace.y[i - 1])];
        const [px, py] = [x - trace.x[i - 1], upward * (y - trace.y[i - 1])];
        const share = Math.min(1, Math.max(0, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
        const distance = Math.hypot(px - share * dx, py - share * dy);
        if (distance < least && trace.x[i] !== null && trace.x[i - 1] !== null) {
          [least, time, this.nearest] = [distance, trace.t[i - 1] + share * (trace.t[i] - trace.t[i - 1]), index];
        }
      }
    });
    if (time !== undefined) this.moveTo((time - this.start) / (this.end - this.start) || 0);
  }

  draw() {
    const time = this.start + this.slider.valueAsNumber * (this.end - this.start);
    const shown = this.shown && this.panels.length > 0;
    const digits = 4 + Math.ceil(Math.log10(Math.max(1, Math.abs(this.end) / (this.end - this.start) || 1)));
    byId("now").textContent = shown ? `t = ${format(time, Math.min(digits, 15))}` : "";
    this.layer.replaceChildren(...(shown ? this.panels.flatMap((panel) => this.marks(panel, time)) : []));
  }

  /**
   * Returns the line, the dots and the texts of a panel.
   * @param {Panel} panel
   * @param {number} time
   */
  marks(panel, time) {
    const [left, bottom, right, top] = panel.frame;
    const traces = panel.traces.length > MOST_READ ? [panel.traces[this.nearest] ?? panel.traces.at(-1)] : panel.traces;
    const begun = traces.filter((trace, k) => k === 0 || !(time < trace.t[0])); // a branch starts late
    const points = begun.map((trace) => read(trace, time)).filter((p) => p.x >= left - 0.1 && p.x <= right + 0.1);
    const marks = points.slice(0, panel.timed ? 1 : 0).map(({ x }) => svg("line", { x1: x, x2: x, y1: this.height - top, y2: this.height - bottom }));
    const visible = points.filter((p) => within(panel.frame, p.x, p.y)).sort((a, b) => b.y - a.y);
    let ceiling = top;
    for (const { x, y, texts } of visible) {
      const leftward = x > (left + right) / 2;
      marks.push(svg("circle", { cx: x, cy: this.height - y, r: panel.timed ? 2.4 : 3.6 }));
      ceiling = Math.min(ceiling, y + 4 + texts.length * LINE_HEIGHT);
      for (const text of texts) {
        ceiling -= LINE_HEIGHT;
        marks.push(svg("text", { x: x + (leftward ? -6 : 6), y: this.height - ceiling, "text-anchor": leftward ? "end" : "start" }, text));
      }
    }
    return marks;
  }
}

function within([left, bottom, right, top], x, y) {
  const rounding = 0.1;
  return x >= left - rounding && x <= right + rounding && y >= bottom - rounding && y <= top + rounding;
}

/**
 * Returns where a trace is at a time, and its values as text.
 * @param {Trace} trace
 * @param {number} time
 */
function read(trace, time) {
  const after = trace.t.findIndex((t) => t > time);
  const i = after < 0 ? trace.t.length - 1 : Math.max(after, 1);
  const share = Math.min(1, (time - trace.t[i - 1]) / (trace.t[i] - trace.t[i - 1])) || 0;
  const at = (list) => (list[i - 1] ?? NaN) + share * ((list[i] ?? NaN) - (list[i - 1] ?? NaN));
  const texts = trace.values.map((list, k) => {
    // Four digits of what varies, however large the part that does not.
    const spread = Math.max(...list) - Math.min(...list);
    const digits = Math.min(8, 4 + Math.floor(Math.log10(Math.max(1, Math.abs(at(list)) / spread || 1))));
    const value = Math.abs(at(list)) < 1e-6 * spread ? 0 : at(list);
    return (trace.names[k].length <= 12 ? `${trace.names[k]} = ` : "") + format(value, digits);
  });
  return { x: at(trace.x), y: at(trace.y), texts };
}
