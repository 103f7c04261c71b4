// History: an indicator against its limits, defect levels, the waterfall and the life forecast.

import { Chart, clock, colour, decibelMap, literal, pen } from "./chart.js";
import { capital, figure, h, menu, update } from "./dom.js";
import { scale, unitsKey } from "./units.js";

const INDICATORS = {
  velocity_rms_mm_s: ["Velocity", "mm/s"],
  displacement_rms_um: ["Displacement", "µm"],
  rms_g: ["Acceleration", "g RMS"],
  peak_g: ["Peak", "g"],
  crest: ["Crest factor", ""],
  kurtosis: ["Kurtosis", ""],
  speed_rpm: ["Speed", "rpm"],
};
const PARTS = { BPFO: "outer race", BPFI: "inner race", BSF: "rolling element", FTF: "cage" };
// A wait this many times its neighbours' is a gap in the data, and no line is drawn across it.
const GAP = 8;
const TIME = { type: "date", tickangle: 0, nticks: innerWidth < 500 ? 3 : 6 };

export class Trends {
  /** `open` is called with the time of a click on a trend, and with the sensor if it shows only one. `shown` is called after each drawing. */
  constructor(open, shown) {
    this.shown = shown;
    this.choice = {};
    this.tools = h("div.tools");
    this.note = h("p.caption");
    this.level = new Chart("level", "Vibration");
    this.life = new Chart("life", "Life left");
    this.defects = new Chart("defects", "Bearing defect levels");
    this.waterfall = new Chart("waterfall", "Waterfall");
    this.values = new Chart("values", "Values");
    const charts = [this.level, this.defects, this.values, this.life, this.waterfall];
    for (const chart of open ? charts : []) chart.onpick = (time_s) => open(time_s, chart === this.waterfall ? this.waterfallSensor : null);
    this.hint = open ? "Click a trend to see the nearest kept recording." : "";
    this.grid = h("div.grid", charts.map((chart) => chart.element));
    this.element = h("section.part.trends", h("header", h("h2", "Trends"), this.tools), this.note, this.grid);
  }

  /** Opens on the `focus`, a bearing and a sensor, until the user chooses. A new `span` resets zooms. */
  show(trends, focus, span = "") {
    Object.assign(this, { trends, focus, span });
    const since = trends.test && `Since the start of the test ${trends.test}. Earlier specimens are under Tests. `;
    update(this.note, since, trends.time_s.length ? trends.has_waveform && this.hint : "There is no history yet.");
    this.showValues();
    if (!trends.time_s.length) {
      for (const chart of [this.level, this.defects, this.life, this.waterfall]) chart.hide();
      return;
    }
    this.lead();
    this.showLevel();
    if (!trends.has_waveform) return;
    this.showLife();
    this.showDefects();
    this.showWaterfall();
    this.shown?.();
  }

  /** The trend that has changed most comes first. */
  lead() {
    const { changed_defect: defect, changed_indicator: indicator } = this.trends;
    const [first, second] = defect && defect.ratio > (indicator?.ratio ?? 0) ? [this.defects, this.level] : [this.level, this.defects];
    if (this.grid.firstChild !== first.element) this.grid.prepend(first.element, second.element);
  }

  /** Puts a menu on a chart, and gives its choice. */
  pick(chart, label, options, usual) {
    const keys = options.map(([key]) => key);
    const key = chart.element.className;
    const value = [this.choice[key], usual, keys[0]].find((each) => keys.includes(each));
    const change = (chosen) => {
      this.choice[key] = chosen;
      this.show(this.trends, this.focus, this.span);
    };
    update(chart.tools, keys.length > 0 && menu(label, options, value, change));
    return value;
  }

  showLevel() {
    const { sensors, time_s, speed_rpm, zones_mm_s, limits, changed_indicator: changed } = this.trends;
    const known = (key) => key === "speed_rpm" || Object.values(sensors).some((s) => s[key].some((value) => value != null));
    const options = Object.entries(INDICATORS).filter(([key]) => known(key)).map(([key, [name]]) => [key, name]);
    const key = this.pick(this.level, "Show", options, changed?.name);
    const columns = key === "speed_rpm" ? [["speed", speed_rpm]] : Object.entries(sensors).map(([name, s]) => [name, s[key]]);
    const lines = Object.values(limits).flat().filter(([indicator]) => indicator === key).map(([, level, value]) => [capital(level), value]);
    const zoned = key === "velocity_rms_mm_s" && zones_mm_s;
    const own = sensors[this.focus.sensor];
    if (zoned) lines.push(...zones_mm_s.map((value, zone) => [`Zone ${"BCD"[zone]}`, value]));
    const [alarm, trip] = [own?.iso_alarm_mm_s, own?.iso_trip_mm_s].map((levels) => zoned && levels?.findLast(Boolean));
    // An alarm level under zone C has no effect.
    if (alarm && alarm > zones_mm_s[1]) lines.push(["Alarm", Number(alarm.toPrecision(3))]);
    if (trip) lines.push(["Trip", trip]);
    const highest = Math.max(...columns.flatMap(([, values]) => values));
    // The plot reaches up to the next limit, or to zone C if that is higher.
    const above = lines.map(([, value]) => value).filter((value) => value > highest);
    const top = 1.15 * Math.max(highest, above.length ? Math.min(...above) : 0, zoned ? zones_mm_s[1] : 0);
    const caption = `${INDICATORS[key][0]} over time${zoned ? ", with the ISO zones' lower bounds. Zone C and above raise an alarm" : ""}.${changed?.name === key ? changeWords(`At ${changed.owner} it`, changed) : ""}`;
    const stored = INDICATORS[key][1];
    const [factor, unit] = ["mm/s", "µm"].includes(stored) ? scale(stored) : [1, stored];
    const shown = (value) => value && value * factor;
    this.level.draw(`${key} ${this.span} ${unit}`, caption, () => ({
      traces: columns.map(([name, values], index) => series(time_s, values.map(shown), name, pen(index))),
      x: TIME,
      y: { title: unit, range: [0, shown(top) || 1], showgrid: !lines.length },
      showlegend: columns.length > 1,
      ...limitLines(lines.map(([text, value]) => [`${text}: ${factor === 1 ? value : shown(value).toPrecision(3)}`, shown(value)])),
    }));
  }

  showValues() {
    const { values } = this.trends;
    const name = this.pick(this.values, "Show", named(values), this.focus.bearing);
    if (!name) return this.values.hide();
    const { unit, high, low, time_s, numbers } = values[name];
    const known = numbers.filter((number) => number != null);
    const lines = [["above", high], ["below", low]].flatMap(([side, limits]) => Object.entries(limits).map(([level, limit]) => [`${capital(level)} ${side} ${limit}`, limit]));
    // The plot reaches to the next limit on either side.
    const [least, most] = [Math.min(...known), Math.max(...known)];
    const top = Math.min(...Object.values(high).filter((limit) => limit > most));
    const bottom = Math.max(...Object.values(low).filter((limit) => limit < least));
    const [from, to] = [Number.isFinite(bottom) ? bottom : least, Number.isFinite(top) ? top : most];
    const margin = 0.12 * (to - from || Math.abs(to) || 1);
    this.values.draw(`${name} ${this.span}`, `${name} over time${lines.length ? ", with its limits" : ""}. A gap is a time with no reading.`, () => ({
      traces: [series(time_s, numbers, name, pen(0))],
      x: TIME,
      y: { title: literal(unit), range: [from - margin, to + margin], showgrid: !lines.length },
      ...limitLines(lines),
    }));
  }

  showLife() {
    const { life, time_s } = this.trends;
    const bearing = this.pick(this.life, "Bearing", named(life), this.focus.bearing);
    if (!bearing) return this.life.draw("", "No bearing has a forecast yet. The table of bearings, among the records, says why.");
    const caption = `The forecast for ${bearing} as it stood at each time. It is meant to fail within the shaded range eight times in ten.`;
    const { p10_h, p50_h, p90_h } = life[bearing];
    const [unit, per_h] = Math.max(...p90_h) < 2 ? ["minutes", 60] : ["hours", 1];
    const line = (hours, name, style) => series(time_s, hours.map((value) => value && value * per_h), name, style);
    this.life.draw(`${bearing} ${unit} ${this.span}`, caption, () => {
      const edge = { ...pen(0, 0.8), dash: "dot" };
      const [low, high] = [line(p10_h, "at least", edge), line(p90_h, "at most", edge)];
      return {
        traces: [shading(low, high), high, line(p50_h, "most likely", pen(0, 2.2)), low],
        x: TIME,
        y: { title: `${unit} of running`, type: "log" },
        hovermode: "x",
      };
    });
  }

  showDefects() {
    const { defects, survey_time_s, changed_defect: changed } = this.trends;
    const bearing = this.pick(this.defects, "Bearing", named(defects), Object.hasOwn(defects, this.focus.bearing) ? this.focus.bearing : changed?.owner);
    if (!bearing) return this.defects.draw("", "These need a described bearing, a known speed and a known unit.");
    const words = (line) => `${Object.entries(PARTS).find(([name]) => line.includes(name))?.[1] ?? ""} (${line})`;
    const [factor, unit] = scale("g");
    this.defects.draw(`${bearing} ${this.span} ${unit}`, `The envelope at each defect frequency of ${bearing}. A damaged part's line pulls away from the rest.${changed?.owner === bearing ? changeWords(changed.name, changed) : ""}`, () => ({
      traces: Object.entries(defects[bearing]).map(([line, values], index) => series(survey_time_s, values.map((g) => g && g * factor), words(line), pen(index))),
      x: TIME,
      y: { title: unit, type: "log" },
      showlegend: true,
    }));
  }

  showWaterfall() {
    const { bands_g, centre_hz, survey_time_s } = this.trends;
    const sensor = this.pick(this.waterfall, "Sensor", named(bands_g), this.focus.sensor);
    this.waterfallSensor = sensor;
    if (!sensor) return this.waterfall.draw("", "This needs a sensor whose unit is known.");
    const { x, y: columns } = series(survey_time_s, bands_g[sensor], "");
    const rows = centre_hz.map((_, band) => columns.map((column) => column?.[band]));
    const [perHz, unit] = scale("Hz");
    const ticks = centre_hz.map((_, band) => band).filter((band) => band % 5 === 0);
    this.waterfall.draw(`${sensor} ${this.span} ${unitsKey()}`, `The spectrum of ${sensor} over time, in third octaves. Brighter is stronger.`, () => ({
      traces: [{ ...decibelMap(rows, "g RMS"), x, hoverinfo: "x+z" }],
      x: { ...TIME, showgrid: false },
      y: { title: unit, tickvals: ticks, ticktext: ticks.map((band) => String(Math.round(centre_hz[band] * perHz * 10) / 10)), showgrid: false },
    }));
  }
}

const changeWords = (subject, { ratio }) => ` ${subject} has changed by a factor of ${figure(ratio, 2)}.`;
const named = (byName) => Object.keys(byName).map((name) => [name, name]);

/** Each is its words and its height. */
function limitLines(lines) {
  const line = { color: colour("mark"), width: 1, dash: "dot" };
  const label = { xref: "paper", x: 0, yanchor: "bottom", showarrow: false, borderpad: 0, bgcolor: colour("paper"), font: { size: 11, color: colour("mark") } };
  return {
    shapes: lines.map(([, y]) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line })),
    annotations: lines.map(([text, y]) => ({ ...label, text, y })),
  };
}

function series(times_s, values, name, line) {
  const [x, y] = [[], []];
  const wait_s = (index) => times_s[index] - times_s[index - 1] || 0;
  times_s.forEach((time_s, index) => {
    const usual_s = Math.max(wait_s(index - 1), wait_s(index + 1));
    if (usual_s && wait_s(index) > GAP * usual_s) {
      x.push(clock(times_s[index - 1] + usual_s), clock(time_s - usual_s));
      y.push(null, null);
    }
    x.push(clock(time_s));
    y.push(values[index]);
  });
  const mode = values.filter((value) => value != null).length < 15 ? "lines+markers" : "lines";
  return { x, y, name: literal(name), uid: [...name].map((letter) => letter.codePointAt(0)).join("-"), mode, line, marker: { size: 4 } };
}

/** One closed outline for each unbroken run, since a fill between traces would span their gaps. */
function shading(low, high) {
  const outline = { x: [], y: [] };
  let run = [];
  for (let index = 0; index <= low.y.length; index++) {
    if (low.y[index]) run.push(index);
    else if (run.length) {
      const back = [...run].reverse();
      outline.x.push(...[...run, ...back].map((at) => low.x[at]), null);
      outline.y.push(...run.map((at) => low.y[at]), ...back.map((at) => high.y[at]), null);
      run = [];
    }
  }
  return { ...outline, mode: "none", fill: "toself", fillcolor: colour("shade"), hoverinfo: "skip" };
}
