// A cursor on a spectrum: one line, its harmonics or its sidebands. By mouse, finger or keyboard.

import { button, figure, h, menu, update } from "./dom.js";
import { withUnit } from "./units.js";

const MODES = [["line", "One line"], ["harmonics", "Harmonics"], ["sidebands", "Sidebands"]];
const MOST_HARMONICS = 20;
const SIDEBANDS = [-3, -2, -1, 1, 2, 3];
const LISTED = 6;
// A peak is the tallest within this many pixels, and this share of the tallest in view.
const NEAR_PX = 12;
const LEAST_PEAK = 0.03;
// The first bins hold drift, and no part turns slower than a cage, at over this share of its shaft's speed.
const DRIFT_BINS = 3;
const SLOWEST_ORDER = 0.3;
// A finding gives its line's frequency to within this share.
const ROUNDING = 0.001;
const KEYS = "Page Up and Page Down go from peak to peak. Left and right move the cursor, up and down its sidebands, and with Shift finely. H shows harmonics, S sidebands, and Escape clears it.";

export class Cursor {
  /** Its `chart` is told the `scene` at each drawing: the spectrum, how it is shown, and how much of it. */
  constructor(chart) {
    Object.assign(this, { chart, hz: null, spacing_hz: null, mode: "line" });
    this.tools = h("div.tools");
    this.readout = h("p.readout", { role: "status" });
    chart.plot.after(h("div.cursor", this.tools, this.readout));
    Object.assign(chart.plot, { tabIndex: 0, role: "application", ariaDescription: KEYS });
    chart.plot.addEventListener("keydown", (event) => this.press(event));
    chart.onpick = (x) => this.pick(x * this.scene.hzPerX);
  }

  set(change) {
    Object.assign(this, change);
    const { spectrum: { resolution_hz, top_hz }, shaft_hz } = this.scene;
    if (this.hz !== null) {
      this.hz = Math.min(Math.max(this.hz, resolution_hz), top_hz);
      this.spacing_hz = Math.max(this.spacing_hz ?? shaft_hz ?? 10 * resolution_hz, resolution_hz);
    }
    this.chart.redraw();
  }

  /** With sidebands, the line stays, and the peak that is picked is its first sideband. */
  pick(at_hz) {
    const { spectrum, gain, hzPerPx } = this.scene;
    const found = spectrum.read(at_hz, NEAR_PX * hzPerPx, gain);
    const spacing_hz = Math.abs(found.hz - this.hz);
    if (this.mode !== "sidebands" || this.hz === null) this.set({ hz: found.hz });
    else if (spacing_hz > spectrum.resolution_hz) this.set({ spacing_hz });
  }

  /** To the finding's first line in view, or else to the tallest peak that is no drift. */
  start() {
    const { spectrum, gain, span_hz: [from_hz, to_hz], shaft_hz, lowest_hz, found_hz } = this.scene;
    const line_hz = found_hz.find((hz) => from_hz <= hz && hz <= to_hz);
    if (line_hz) return this.set({ hz: spectrum.read(line_hz, spectrum.resolution_hz + ROUNDING * line_hz, gain).hz });
    const drift_hz = Math.max(DRIFT_BINS * spectrum.resolution_hz, shaft_hz ? SLOWEST_ORDER * shaft_hz : lowest_hz);
    const peak = spectrum.tallestPeak(drift_hz < to_hz ? Math.max(from_hz, drift_hz) : from_hz, to_hz, gain);
    if (peak) this.set({ hz: peak.hz });
  }

  /** To the next peak in view. */
  jump(side) {
    if (this.hz === null) return this.start();
    const { spectrum, gain, span_hz: [from_hz, to_hz], hzPerPx, tallest } = this.scene;
    const beyond_hz = this.hz + side * spectrum.resolution_hz;
    const span_hz = side < 0 ? [Math.min(beyond_hz, to_hz), from_hz] : [Math.max(beyond_hz, from_hz), to_hz];
    const peak = side * (span_hz[1] - span_hz[0]) > 0 && spectrum.firstPeak(...span_hz, (NEAR_PX / 2) * hzPerPx, LEAST_PEAK * tallest, gain);
    if (peak) this.set({ hz: peak.hz });
  }

  /** By that many bins. */
  move(key, bins) {
    if (this.hz === null) this.start();
    else this.set({ [key]: this[key] + bins * this.scene.spectrum.resolution_hz });
  }

  choose(mode) {
    this.set({ mode });
    if (this.hz === null) this.start();
  }

  press(event) {
    const bins = event.shiftKey ? 0.1 : 1;
    const turn = (mode) => () => this.choose(this.mode === mode ? "line" : mode);
    const act = {
      arrowleft: () => this.move("hz", -bins),
      arrowright: () => this.move("hz", bins),
      ...(this.mode === "sidebands" && { arrowdown: () => this.move("spacing_hz", -bins), arrowup: () => this.move("spacing_hz", bins) }),
      pageup: () => this.jump(-1),
      pagedown: () => this.jump(1),
      h: turn("harmonics"),
      s: turn("sidebands"),
      escape: () => this.clear(),
    }[event.key.toLowerCase()];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  }

  clear() {
    this.set({ hz: null, spacing_hz: null, mode: "line" });
  }

  /** Its harmonics or sidebands, as far as the spectrum reaches. */
  family() {
    const harmonics = Array.from({ length: MOST_HARMONICS - 1 }, (_, n) => ({ label: `${n + 2}×`, hz: (n + 2) * this.hz }));
    const sidebands = SIDEBANDS.map((n) => ({ label: `${n < 0 ? "−" : "+"}${Math.abs(n)}`, hz: this.hz + n * this.spacing_hz }));
    return ({ harmonics, sidebands }[this.mode] ?? []).filter((line) => line.hz > 0 && line.hz <= this.scene.spectrum.top_hz);
  }

  /** Brings the readout up to date, and gives the lines to draw, its own first. */
  show(scene) {
    this.scene = scene;
    const placed = this.hz !== null && this.hz <= scene.spectrum.top_hz;
    const control = (text, label, act) => Object.assign(button(text, act), { ariaLabel: label, title: label });
    const nudges = (key, texts, labels) => [-1, 1].map((side, n) => control(texts[n], labels[n], () => this.move(key, side / 4)));
    update(
      this.tools,
      menu("Cursor", MODES, this.mode, (mode) => this.choose(mode)),
      h("span.toggle", control("«", "Previous peak", () => this.jump(-1)), nudges("hz", "‹›", ["Move left", "Move right"]), control("»", "Next peak", () => this.jump(1))),
      placed && this.mode === "sidebands" && h("span.toggle", nudges("spacing_hz", ["Closer", "Wider"], ["Closer sidebands", "Wider sidebands"])),
      placed && button("Clear", () => this.clear()),
    );
    if (!placed) {
      update(this.readout, h("span.quiet", "Click or tap a peak to read it."));
      return [];
    }
    const { spectrum, gain, shaft_hz } = scene;
    // Enough to tell one bin from the next.
    const digits = (hz) => Math.max(Math.ceil(Math.log10(hz / spectrum.resolution_hz)) + 1, 5);
    const place = (hz) => `${withUnit(hz, "Hz", digits(hz))}${shaft_hz ? `, order ${figure(hz / shaft_hz, 4)}` : ""}`;
    const size = (hz) => {
      const { amplitude, bound } = spectrum.read(hz, spectrum.resolution_hz, gain);
      return Number.isNaN(gain(hz)) ? "–" : `${bound ? "under " : ""}${figure(amplitude * gain(hz))}`;
    };
    const family = this.family();
    update(
      this.readout,
      h("b", `${place(this.hz)}: ${size(this.hz)} ${scene.unit}`),
      this.mode === "sidebands" && h("span", `Spacing ${place(this.spacing_hz)}`),
      family.slice(0, LISTED).map((line) => h("span.quiet", `${line.label}: ${size(line.hz)}`)),
    );
    return [{ hz: this.hz, label: "▼" }, ...family];
  }
}
