// A spectrum with its marks and its cursor, over another recording and under its baseline's limits.

import { Chart, colour, literal, pen, upright } from "./chart.js";
import { Cursor } from "./cursor.js";
import { scale, unitsKey } from "./units.js";

const MM_S_PER_G_HZ = 9806.65 / (2 * Math.PI * Math.SQRT2);
// Nearer than this, two labels would overlap.
const LABEL_PX = 13;
// A wide band's limit may lie far above any one line, and must not flatten the lines.
const MOST_HEADROOM = 4;

/** The unit of a quantity, and the factor to it from g peak at a frequency. */
function measureOf(quantity, { calibrated, lowest_integrated_hz }) {
  if (!calibrated) return { unit: "unknown unit", gain: () => 1 };
  const [factor, unit] = scale({ acceleration: "g", velocity: "mm/s", displacement: "µm" }[quantity]);
  if (quantity === "acceleration") return { unit, gain: () => factor };
  const further = (hz) => (quantity === "displacement" ? 1000 / (2 * Math.PI * hz) : 1);
  return { unit, gain: (hz) => (hz < lowest_integrated_hz ? NaN : (factor * MM_S_PER_G_HZ * further(hz)) / hz) };
}

export class SpectrumChart extends Chart {
  constructor(name, title) {
    super(name, title, true);
    this.cursor = new Cursor(this);
  }

  /** `other` is {spectrum, shaft_hz, name}. `bands` are limits in g peak; a `shade` is a span in Hz. */
  show(signal, choice, caption, { spectrum, name, quantity = "acceleration", top_hz = Infinity, other, marks, bands, shade }) {
    const orders = choice.axis === "orders" && Boolean(signal.shaft_hz);
    const { unit, gain } = measureOf(quantity, signal);
    const [perHz, frequencyUnit] = scale("Hz");
    const hzPerX = orders ? signal.shaft_hz : 1 / perHz;
    const log = choice.scale === "log";
    const end = Math.min(top_hz, spectrum.top_hz) / hzPerX;

    this.draw([signal.sensor, orders, log, quantity, unitsKey()].join(), caption, (width, zoom) => {
      const [from, to] = zoom.x ?? [0, end];
      const seen = (hz) => from <= hz / hzPerX && hz / hzPerX <= to;
      const hzPerPx = ((to - from) * hzPerX) / (width - 64);
      const curve = (source, per, label, line) => {
        const { hz, size } = source.points(from * per, to * per, gain);
        return { x: hz.map((each) => each / per), y: size, name: literal(label), mode: "lines", line, hoverinfo: "x+y" };
      };
      const remarks = [spectrum.need(Boolean(zoom.x) || this.cursor.hz !== null), other?.spectrum?.need(Boolean(zoom.x))];
      const traces = [curve(spectrum, hzPerX, name, pen(0, 1.6))];
      if (other) traces.push(curve(other.spectrum, orders ? other.shaft_hz : hzPerX, other.name, { color: colour("other"), width: 1.3 }));
      const tallestOf = (some) => Math.max(...some.map(({ x, y }) => y.reduce((most, value, n) => (from <= x[n] && x[n] <= to && value > most ? value : most), 0)), 1e-12);
      const steps = choice.limits ? limitTraces(bands, hzPerX, gain) : [];
      const [lines, limits] = [tallestOf(traces), tallestOf(steps)];
      const top = log ? Math.max(lines, limits) : Math.max(1.45 * lines, Math.min(1.15 * limits, MOST_HEADROOM * lines));
      const found_hz = marks.filter((mark) => mark.found).map((mark) => mark.hz);
      const view = { span_hz: [from * hzPerX, to * hzPerX], tallest: tallestOf([traces[0]]), hzPerX, hzPerPx };
      const cursors = this.cursor.show({ spectrum, shaft_hz: signal.shaft_hz, lowest_hz: signal.lowest_integrated_hz, found_hz, unit, gain, ...view });

      const uncrowded = (lines) => lines.reduce((kept, line) => (kept.some((each) => Math.abs(each.hz - line.hz) < LABEL_PX * hzPerPx) ? kept : [...kept, line]), []);
      const [inside, pointed] = [marks, cursors].map((lines) => lines.filter((line) => seen(line.hz)));
      const labelled = uncrowded(inside);
      const ink = (mark) => colour(mark.found ? "mark" : "quiet");
      const area = (span_hz, fill) => ({ type: "rect", x0: span_hz[0] / hzPerX, x1: span_hz[1] / hzPerX, yref: "paper", y0: 0, y1: 1, fillcolor: colour(fill), line: { width: 0 }, layer: "below", name: fill });
      const note = (line, text, color, more) => ({ x: line.hz / hzPerX, y: 1, yref: "paper", text, showarrow: false, borderpad: 0, font: { color, size: 11 }, ...more });
      return {
        traces: [...traces, ...steps],
        remark: remarks.find(Boolean),
        showlegend: traces.length + steps.length > 1,
        legend: { orientation: "h", x: 0, y: 1.06, yanchor: "bottom" },
        x: { title: orders ? "orders of the shaft's speed" : frequencyUnit, range: [0, end], showgrid: false },
        // The room above the tallest line is for the labels.
        y: { title: unit, type: log ? "log" : "linear", range: log ? [Math.log10(lines) - 4, Math.log10(top) + 1.2] : [0, top], dtick: log ? 1 : undefined },
        shapes: [
          ...(shade ? [area(shade, "shade")] : []),
          ...bands.filter((band) => band.risen).map((band) => area([band.low_hz, band.high_hz], "risen")),
          ...inside.filter((mark) => mark.found || choice.marks || labelled.includes(mark)).map((mark) => ({ ...upright(mark.hz / hzPerX, ink(mark), mark.found ? "dash" : "dot"), opacity: mark.found ? 0.9 : 0.5 })),
          ...pointed.map((line) => ({ ...upright(line.hz / hzPerX, colour("series-3"), "solid"), name: "cursor" })),
        ],
        annotations: [
          ...labelled.map((mark) => note(mark, mark.found ? `<b>${literal(mark.label)}</b>` : literal(mark.label), ink(mark), { textangle: -90, xanchor: "left", yanchor: "top" })),
          ...uncrowded(pointed).map((line) => note(line, line.label, colour("series-3"), { xanchor: "center", yanchor: "bottom" })),
        ],
      };
    });
  }
}

/** A level step across each band, for its level and for its limit. */
function limitTraces(bands, hzPerX, gain) {
  const steps = (key, name, line) => ({
    x: bands.flatMap((band) => [band.low_hz / hzPerX, band.high_hz / hzPerX, null]),
    y: bands.flatMap((band) => {
      const value = band[key] * gain(Math.sqrt(band.low_hz * band.high_hz) || band.high_hz / 2) || null;
      return [value, value, null];
    }),
    name,
    mode: "lines",
    line,
    hoverinfo: "y+name",
  });
  return bands.length ? [steps("level", "Band", { color: colour("quiet"), width: 1 }), steps("limit", "Limit", { color: colour("alarm"), width: 1.6 })] : [];
}
