// All the plots of one sensor, with the lines that a finding rests on.

import { Chart, pen } from "./chart.js";
import { curvesOf } from "./curves.js";
import { button, figure, h, menu, moment, toggle, update } from "./dom.js";
import { groundsOf, peakTable } from "./grounds.js";
import { Rotor } from "./rotor.js";
import { SpectrumChart } from "./spectrum.js";
import { unitMenus, unitName } from "./units.js";

const ISO_TOP_HZ = 1000;
const QUANTITIES = [["acceleration", "Acceleration"], ["velocity", "Velocity"], ["displacement", "Displacement"]];

export class Evidence {
  /**
   * `ask` is called with a change of sensor or band, and `load(signal, name)` gives the bytes of a whole
   * curve. A report has no `host`. A page's host adds its `tools()` and `exports()`, says where a signal
   * is from with `origin()`, and may `name()` a reference and give `labels()` for the two traces.
   */
  constructor(ask, load, host) {
    Object.assign(this, { ask, load, host, leading: "envelope", curves: new WeakMap() });
    this.choice = { axis: "hz", scale: "linear", quantity: null, marks: "", limits: true };
    this.tools = h("div.tools");
    this.display = h("div.tools.display");
    this.note = h("p.caption");
    this.refusal = h("p.error", { role: "alert" });
    this.grounds = h("div.contents");
    this.envelope = new SpectrumChart("envelope", "Envelope spectrum");
    this.spectrum = new SpectrumChart("spectrum", "Spectrum");
    this.bandProblem = h("p.error", { role: "alert" });
    this.envelope.plot.before(this.bandProblem);
    this.waveform = new Chart("waveform", "Waveform");
    this.peaks = h("div.contents");
    this.rotor = new Rotor();
    const { amplitude, phase, orbit } = this.rotor;
    const parts = [this.envelope, this.grounds, this.spectrum, this.waveform, this.peaks, amplitude, phase, orbit];
    this.grid = h("div.grid", parts.map((part) => part.element ?? part));
    this.element = h("section.part.evidence", h("header", h("h2", "Evidence"), this.tools), this.display, this.note, this.refusal, this.grid);
  }

  curvesOf(signal = this.signal) {
    const refresh = () => [this.envelope, this.spectrum, this.waveform].forEach((chart) => chart.refresh());
    if (!this.curves.has(signal)) this.curves.set(signal, curvesOf(signal, (name) => this.load(signal, name), refresh));
    return this.curves.get(signal);
  }

  /** Fetches the next signal's curves that a zoom or a cursor needs, so that no plot falls back to an outline. */
  async prepare(next) {
    if (!next || !this.signal) return;
    const needed = Object.entries(this.curvesOf()).filter(([, curve]) => curve?.needed);
    await Promise.all(needed.map(([name]) => this.curvesOf(next)[name]?.fetch()));
  }

  /** The plots are now of the `query`. */
  accepted(query) {
    update(this.refusal);
    this.markBand(false);
    const ends = [query.low_hz, query.high_hz];
    this.bandInputs?.forEach((input, end) => input !== document.activeElement && (input.value = ends[end] ?? ""));
  }

  /** The plots stay as they were, so the menus go back to naming them. A band stays, to be corrected. */
  refused(error, query) {
    update(this.refusal, `Not changed: ${error.message}.`);
    this.markBand(Boolean(query.low_hz || query.high_hz) && error.message.includes("band"));
    if (this.signal) this.showTools();
  }

  markBand(invalid) {
    for (const input of this.bandInputs ?? []) input.ariaInvalid = String(invalid);
    update(this.bandProblem, invalid && this.refusal.textContent);
    this.refusal.hidden = invalid && this.leading === "envelope";
  }

  show(signal = this.signal) {
    this.signal = signal;
    if (!signal) return update(this.note, "There is no waveform yet. It comes with the next data, unless the sensors give only overall levels, which are under Trends.");
    update(this.note, `${signal.sensor}, ${moment(signal.time)}${this.stretch()}${this.origin()}. `, this.comparison());
    this.lead(signal.findings[0]?.evidence[0]?.spectrum ?? this.risenIn() ?? this.leading);
    this.showTools();
    this.showEnvelope();
    this.showSpectrum();
    this.showWaveform();
    this.rotor.show(signal);
    update(this.grounds, groundsOf(signal));
    update(this.peaks, peakTable(signal.peaks));
  }

  stretch() {
    const { offset_s, duration_s } = this.signal;
    return offset_s == null ? "" : `, the part from ${offset_s.toFixed(1)} to ${(offset_s + duration_s).toFixed(1)} s`;
  }

  /** The legend's names for this trace and for the other. */
  labels() {
    const { signal } = this;
    return this.host?.labels(signal) ?? [moment(signal.time), signal.reference && `Baseline, ${moment(signal.reference.time)}`];
  }

  origin() {
    const { speed_range_rpm: range, shaft_hz } = this.signal;
    const speed = range ? `, between ${range.map((rpm) => rpm.toFixed(0)).join(" and ")} rpm, with the spectra steadied to ` : ", at ";
    return `${shaft_hz ? `${speed}${figure(60 * shaft_hz)} rpm` : ""}${this.host?.origin(this.signal) ?? ""}`;
  }

  comparison() {
    const { reference, no_reference, sensor } = this.signal;
    if (!reference) return no_reference;
    const speed = reference.shaft_hz ? `at ${figure(60 * reference.shaft_hz)} rpm` : "whose speed is unknown, so it has no orders";
    return `The other trace is ${this.referenceName()}${reference.sensor === sensor ? "" : `, sensor ${reference.sensor}`}, ${speed}.`;
  }

  referenceName() {
    const { reference } = this.signal;
    return this.host?.name(reference) ?? `the baseline of ${moment(reference.time)}`;
  }

  /** The spectrum of the band that is furthest over its limit. */
  risenIn() {
    const [worst] = this.signal.limits.filter((band) => band.risen).sort((a, b) => b.level / b.limit - a.level / a.limit);
    return worst && (worst.kind === "envelope" ? "envelope" : "acceleration");
  }

  /** The spectrum that shows the finding comes first: unbalance leaves only noise in the envelope. */
  lead(spectrum) {
    if (spectrum === this.leading) return;
    this.leading = spectrum;
    const [first, second] = spectrum === "envelope" ? [this.envelope, this.spectrum] : [this.spectrum, this.envelope];
    this.grid.prepend(first.element, this.grounds, second.element);
  }

  quantity() {
    if (!this.signal.calibrated) return "acceleration";
    return this.choice.quantity ?? (this.leading === "velocity" ? "velocity" : "acceleration");
  }

  choose(key) {
    return (value) => {
      this.choice[key] = value;
      this.show();
    };
  }

  showTools() {
    const { signal, choice, host } = this;
    const families = [...new Set(signal.marks.map((mark) => mark.family))].map((name) => [name, name]);
    update(this.tools, menu("Sensor", signal.sensors.map((name) => [name, name]), signal.sensor, (sensor) => this.ask({ sensor })), host?.tools(signal));
    update(
      this.display,
      menu("Marks", [["", "Automatic"], ["none", "None"], ...families], choice.marks, this.choose("marks")),
      unitMenus(),
      toggle([["linear", "Linear"], ["log", "Log"]], choice.scale, this.choose("scale")),
      signal.shaft_hz && toggle([["hz", unitName("Hz")], ["orders", "Orders"]], choice.axis, this.choose("axis")),
      signal.limits.length > 0 && toggle([[true, "Limits"], [false, "No limits"]], choice.limits, this.choose("limits")),
    );
    const exports = host?.exports(() => this.signal);
    update(this.spectrum.tools, signal.calibrated && toggle(QUANTITIES, this.quantity(), this.choose("quantity")), exports?.spectrum);
    update(this.waveform.tools, exports?.waveform);
    if (host && !this.envelope.tools.firstChild) this.envelope.tools.append(...this.bandForm());
    if (host) this.envelope.tools.lastChild.hidden = !signal.limits.length || this.watched();
  }

  bandForm() {
    const edge = (ariaLabel) => h("input", { type: "number", min: 0, step: "any", placeholder: "auto", ariaLabel });
    const [low, high] = [edge("Band from, Hz"), edge("Band to, Hz")];
    this.bandInputs = [low, high];
    const onchange = () => this.ask({ low_hz: low.value, high_hz: high.value });
    const watch = () => {
      [low.value, high.value] = this.signal.watched_band_hz;
      onchange();
    };
    return [h("span.field", { onchange }, "Band", low, "to", high, "Hz"), button("Baseline's band", watch)];
  }

  watched() {
    return this.signal.band_hz.join() === this.signal.watched_band_hz.join();
  }

  other(key) {
    const { reference, shaft_hz } = this.signal;
    const placed = reference?.[key] && (this.choice.axis !== "orders" || !shaft_hz || reference.shaft_hz);
    return placed && { spectrum: this.curvesOf()[`reference_${key}`], shaft_hz: reference.shaft_hz, name: this.labels()[1] };
  }

  showEnvelope() {
    const { signal } = this;
    const span = (band_hz) => `${band_hz.map((hz) => hz.toFixed(0)).join(" to ")} Hz`;
    const depths = signal.limits.filter((band) => band.kind === "envelope");
    const bands = this.watched() ? depths.map((band) => ({ ...band, level: band.level * signal.envelope_mean, limit: band.limit * signal.envelope_mean })) : [];
    const caption = [
      `How often the machine is struck, heard in the band from ${span(signal.band_hz)}. BPFO marks the outer race, BPFI the inner, BSF a ball or roller, FTF the cage.`,
      bands.length > 0 && "Each octave's limit is for its tallest line, and one that is over it is tinted red.",
      depths.length > bands.length && `The baseline's limits hold for the band from ${span(signal.watched_band_hz)}, so they are not drawn.`,
      signal.reference && !signal.reference.envelope && "The other recording does not have this band.",
    ];
    this.envelope.show(signal, this.choice, caption.filter(Boolean).join(" "), { spectrum: this.curvesOf().envelope, name: this.labels()[0], other: this.other("envelope"), marks: this.marks(true), bands });
  }

  showSpectrum() {
    const { signal } = this;
    const [quantity, bands] = [this.quantity(), signal.limits.filter((band) => band.kind !== "envelope")];
    const whole = quantity === "acceleration";
    const caption = [
      whole && "The band in blue is the envelope's.",
      bands.length > 0 && "Each limit is for the level of a whole band, not for one line. A band that is over it is tinted red.",
    ];
    const reach = whole ? { shade: signal.band_hz } : { top_hz: ISO_TOP_HZ };
    this.spectrum.show(signal, this.choice, caption.filter(Boolean).join(" "), { spectrum: this.curvesOf().spectrum, name: this.labels()[0], quantity, other: this.other("spectrum"), marks: this.marks(false), bands, ...reach });
  }

  showWaveform() {
    const { signal } = this;
    const { waveform } = this.curvesOf();
    this.waveform.draw([signal.sensor, signal.capture].join(), "", (_, zoom) => ({
      remark: waveform.need(Boolean(zoom.x)),
      traces: [{ ...waveform.trace(...(zoom.x ?? [0, signal.duration_s])), mode: "lines", line: pen(0, 0.8), fillcolor: pen(0).color }],
      x: { title: "s", range: [0, signal.duration_s] },
      y: { title: signal.calibrated ? "g" : "unknown unit" },
    }));
  }

  /** Most telling first, since a label that would overlap an earlier one is left out. */
  marks(ofEnvelope) {
    const { signal, choice } = this;
    if (choice.marks) return signal.marks.filter((mark) => mark.family === choice.marks);
    const found = signal.findings
      .flatMap((finding) => finding.evidence)
      .filter((e) => e.sensor === signal.sensor && e.frequency_hz && (e.spectrum === "envelope") === ofEnvelope)
      .map((e) => ({ hz: e.frequency_hz, label: e.label.split(",")[0], found: true }));
    if (!ofEnvelope) {
      const peaks = signal.peaks.filter((peak) => peak.label).sort((a, b) => b.amplitude_g - a.amplitude_g);
      return [...found, ...peaks.map((peak) => ({ hz: peak.frequency_hz, label: peak.label.split(" (")[0] }))];
    }
    const firsts = signal.marks.filter((mark) => mark.label.startsWith(mark.family.endsWith("BSF") ? "2×" : "1×"));
    const own = firsts.filter((mark) => !signal.bearing || mark.family.startsWith(`${signal.bearing}: `) || mark.family.endsWith(": shaft"));
    return [...found, ...own.filter((mark) => !found.some((line) => line.label === mark.label))];
  }
}
