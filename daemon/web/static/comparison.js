// Endurance tests side by side, against their running hours.

import { Chart, decibelMap, literal, pen } from "./chart.js";
import { capital, figure, h, menu, moment, table, toggle, update } from "./dom.js";
import { messageOf, scale, unitsKey } from "./units.js";

/**
 * @typedef {(number | null)[]} Column
 * @typedef {Record<string, Record<string, Column>>} Tables
 * @typedef {{id: string, name: string, machine: string, started: string, ended: string | null, result: string,
 *   reason: string, conditions: Record<string, string>, life_h: number, operating_h: number, assumed_h: number,
 *   stated_life_h: number | null, revolutions: number}} Test
 * @typedef {{time: string, level: string | null, change: string, message: string, note: string, by: string}} Entry
 * @typedef {{test: Test, test_h: number[], speed_rpm: Column, sensors: Tables, values: Record<string, Column>,
 *   ranges: Tables, survey_h: number[], envelope_g: Tables, spectrum_g: Tables, log: {test_h: number, event: Entry}[],
 *   waterfall: {test_h: number[], centre_hz: number[], bands_g: Record<string, number[][]>}}} Results
 * @typedef {(results: Results) => [number[], Column | undefined, Record<string, Column>?]} Pick A test's hours,
 *   its numbers at them, and perhaps the lowest and highest readings behind each number.
 * @typedef {"envelope_g" | "spectrum_g"} Spectrum
 */

const HOURS = { title: "hours of running", rangemode: "tozero" };
const OTHERS = [
  ["velocity_rms_mm_s", "Velocity"],
  ["kurtosis", "Kurtosis"],
  ["crest", "Crest factor"],
  ["speed_rpm", "Speed"],
];
const DEFECTS = { BPFO: "Outer race", BPFI: "Inner race", BSF: "Rolling element", FTF: "Cage" };
const DEFECT_SPECTRA = [
  ["envelope_g", "Envelope"],
  ["spectrum_g", "Plain spectrum"],
];

/** @param {string[]} names */
const once = (names) => [...new Set(names)];
/** @param {string[]} names */
const asOptions = (names) => names.map((name) => [name, name]);
/** @param {Column} column */
const highest = (column) => column.reduce((/** @type {number} */ most, value) => Math.max(most, value ?? 0), 0);
/**
 * A user's name may be one that every object has, such as "constructor".
 * @template Value
 * @param {Record<string, Value>} record
 * @param {string} name
 */
const own = (record, name) => (Object.hasOwn(record, name) ? record[name] : undefined);

/**
 * With its machine, if another test has the same name.
 * @param {Test} test
 * @param {Test[]} tests
 */
const testLabel = (test, tests) =>
  tests.some((other) => other !== test && other.name === test.name) ? `${test.name} (${test.machine})` : test.name;

/**
 * @param {Test[]} tests
 * @param {(test: Test, label: string) => unknown} [nameCell]
 */
export function testTable(tests, nameCell = (_, label) => label) {
  const keys = once(tests.flatMap((test) => Object.keys(test.conditions)));
  const rows = tests.map((test) => [
    nameCell(test, testLabel(test, tests)),
    moment(test.started),
    ...keys.map((key) => own(test.conditions, key)),
    figure(test.life_h, 4) + (test.stated_life_h === null ? "" : ` (${figure(test.operating_h, 4)} counted)`),
    test.revolutions ? figure(test.revolutions / 1e6) : "–",
    capital(test.result),
    test.reason,
  ]);
  const headings = ["Test", "Started", ...keys.map(() => ""), "#Hours", "#Million turns", "Result", "Why it ended"];
  const element = table(headings, rows);
  // A heading of `table` may not begin with #, and a user's may.
  keys.forEach((key, index) => {
    element.querySelectorAll("th")[2 + index].textContent = key;
  });
  return element;
}

/**
 * How far a bearing's strongest defect line stands above its next, at their highest.
 * @param {Record<string, Column>} lines
 */
function contrast(lines) {
  const [first = 0, second = 0] = Object.values(lines)
    .map(highest)
    .sort((a, b) => b - a);
  return first - second;
}

/**
 * One closed outline, along the highest readings and back along the lowest.
 * @param {{x: number[], y: Column, line: {color: string}}} trace
 * @param {Record<string, Column>} range
 */
function shading({ x, y, line }, { lowest, highest }) {
  const out = x.map((hours, index) => [hours, highest[index] ?? y[index]]);
  const back = x.map((hours, index) => [hours, lowest[index] ?? y[index]]).reverse();
  const outline = [...out, ...back].filter(([, number]) => number !== null);
  const corners = { x: outline.map(([hours]) => hours), y: outline.map(([, number]) => number) };
  const style = { mode: "lines", line: { color: line.color, width: 1 }, fill: "toself", opacity: 0.4 };
  return { ...corners, ...style, hoverinfo: "skip", showlegend: false };
}

export class Comparison {
  constructor() {
    /** @type {Results[]} */
    this.results = [];
    /** @type {Record<string, string>} */
    this.choice = {};
    /** @type {Map<string, Chart>} */
    this.charts = new Map();
    /** @type {Chart[]} */
    this.drawn = [];
    this.tools = h("div.tools");
    this.grid = h("div.grid");
    this.log = h("section.panel.wide.whole");
    this.element = h("div.part.comparison", this.tools, this.grid, h("div.grid", this.log));
  }

  /** @param {Results[]} results */
  show(results = this.results) {
    this.results = results;
    this.element.hidden = !results.length;
    this.drawn = [];
    const sensors = once(results.flatMap((each) => Object.keys(each.sensors)));
    const bearings = once(results.flatMap((each) => Object.keys(each.envelope_g)));
    const sensor = this.chosen("sensor", sensors, (each, name) => own(each.sensors, name)?.rms_g ?? []);
    // At a low sample rate no resonance is in the band, and only the plain spectrum has the lines.
    const kinds = DEFECT_SPECTRA.map(([key]) => key);
    const kind = /** @type {Spectrum} */ (
      this.chosen("defects", kinds, (each, key) => Object.values(each[/** @type {Spectrum} */ (key)]).flatMap(contrast))
    );
    const bearing = this.chosen("bearing", bearings, (each, name) => Object.values(own(each[kind], name) ?? {}).flat());
    update(
      this.tools,
      sensors.length > 1 && menu("Sensor", asOptions(sensors), sensor, this.setter("sensor")),
      bearings.length > 1 && menu("Bearing", asOptions(bearings), bearing, this.setter("bearing")),
      bearings.length > 0 && toggle(DEFECT_SPECTRA, kind, this.setter("defects")),
    );
    if (sensor) this.showLevels(sensor);
    for (const name of once(results.flatMap((each) => Object.keys(each.values)))) {
      const ranged = results.some((each) => own(each.ranges, name));
      const caption = ranged ? "The shading reaches from the lowest reading to the highest." : "";
      this.overlay(`value ${name}`, name, caption, { title: literal(name) }, (each) => [
        each.test_h,
        own(each.values, name),
        own(each.ranges, name),
      ]);
    }
    if (bearing) this.showDefects(bearing, kind);
    if (sensor) this.showWaterfalls(sensor);
    for (const chart of this.charts.values()) if (!this.drawn.includes(chart)) chart.hide();
    this.drawn.forEach((chart, index) => {
      if (this.grid.children[index] !== chart.element) this.grid.insertBefore(chart.element, this.grid.children[index]);
    });
    for (const chart of this.drawn) chart.refresh();
    this.showLog();
  }

  /**
   * The user's choice, or else the one whose numbers reach highest.
   * @param {string} key
   * @param {string[]} names
   * @param {(results: Results, name: string) => Column} numbers
   */
  chosen(key, names, numbers) {
    if (names.includes(this.choice[key])) return this.choice[key];
    const tops = names.map((name) => highest(this.results.flatMap((each) => numbers(each, name))));
    return names[tops.indexOf(Math.max(...tops))];
  }

  /** @param {string} key */
  setter(key) {
    return (/** @type {string} */ value) => {
      this.choice[key] = value;
      this.show();
    };
  }

  /**
   * @param {string} key Its first word is the plot's class.
   * @param {string} title
   */
  chart(key, title) {
    const chart = this.charts.get(key) ?? new Chart(`test-${key.split(" ")[0]}`, title);
    this.charts.set(key, chart);
    this.drawn.push(chart);
    return chart;
  }

  /**
   * A line for each test. A cross marks a failure, and a ring a suspension.
   * @param {string} key
   * @param {string} title
   * @param {string} caption
   * @param {{title: string, factor?: number, rangemode?: string}} axis
   * @param {Pick} pick
   */
  overlay(key, title, caption, { factor = 1, ...y }, pick) {
    const tests = this.results.map((each) => each.test);
    const traces = () =>
      this.results.flatMap((each, index) => {
        const [x, column, range] = pick(each);
        const numbers = (column ?? []).map((value) => value && value * factor);
        const last = numbers.findLastIndex((value) => value !== null);
        if (last < 0) return [];
        const [line, name] = [{ ...pen(index, 1.3), dash: index < 6 ? "solid" : pen(index).dash }, each.test.id];
        const trace = { x, y: numbers, mode: "lines", line, name: literal(testLabel(each.test, tests)) };
        const marker = { symbol: each.test.result === "failed" ? "x" : "circle-open", size: 9, color: line.color };
        const end = { ...trace, x: [x[last]], y: [numbers[last]], mode: "markers", marker, showlegend: false };
        const parts = [trace, ...(each.test.ended ? [end] : []), ...(range ? [shading(trace, range)] : [])];
        return parts.map((part) => ({ ...part, legendgroup: name }));
      });
    const chart = this.chart(key, title);
    const view = `${caption} ${y.title} ${tests.map((test) => test.id)}`;
    chart.draw(view, caption, () => ({ traces: traces(), x: HOURS, y, showlegend: true }));
    return chart;
  }

  /** @param {string} sensor */
  showLevels(sensor) {
    /** @type {(name: string) => Pick} */
    const level = (name) => (each) => [
      each.test_h,
      name === "speed_rpm" ? each.speed_rpm : own(each.sensors, sensor)?.[name],
    ];
    const marks = "A cross is a failure, and a ring a suspension.";
    const g = { title: "g", rangemode: "tozero" };
    this.overlay("peak", "Peak", `The highest acceleration at ${sensor}. ${marks}`, g, level("peak_g"));
    this.overlay("rms", "RMS", `The RMS acceleration at ${sensor}.`, g, level("rms_g"));
    const known = OTHERS.filter(([name]) => this.results.some((each) => level(name)(each)[1]?.some(Boolean)));
    const [other] = known.find(([name]) => name === this.choice.other) ?? known[0] ?? [];
    if (!other) return;
    const [factor, title] = other === "velocity_rms_mm_s" ? scale("mm/s") : [1, other === "speed_rpm" ? "rpm" : ""];
    const caption = other === "speed_rpm" ? "The speed." : `${Object.fromEntries(OTHERS)[other]} at ${sensor}.`;
    const axis = { title: String(title), factor: Number(factor) };
    const chart = this.overlay("other", "Other indicators", caption, axis, level(other));
    update(chart.tools, menu("Show", known, other, this.setter("other")));
  }

  /**
   * @param {string} bearing
   * @param {Spectrum} kind
   */
  showDefects(bearing, kind) {
    const [factor, unit] = scale("g");
    for (const line of once(this.results.flatMap((each) => Object.keys(own(each[kind], bearing) ?? {})))) {
      // A window too short to hold a line gives it as 0.
      if (!this.results.some((each) => own(each[kind], bearing)?.[line]?.some(Boolean))) continue;
      const part = Object.entries(DEFECTS).find(([name]) => line.includes(name))?.[1] ?? line;
      this.overlay(
        `defect ${line}`,
        `${part} (${line})`,
        `The line of ${bearing} in the ${kind === "spectrum_g" ? "plain" : "envelope"} spectrum, on its loudest sensor.`,
        { title: String(unit), factor: Number(factor), rangemode: "tozero" },
        (each) => [each.survey_h, own(each[kind], bearing)?.[line]],
      );
    }
  }

  /**
   * All on one scale of colours.
   * @param {string} sensor
   */
  showWaterfalls(sensor) {
    const tests = this.results.map((each) => each.test);
    const heard = this.results.filter((each) => own(each.waterfall.bands_g, sensor));
    const zmax = 20 * Math.log10(highest(heard.flatMap((each) => each.waterfall.bands_g[sensor].flat())));
    const [perHz, unit] = scale("Hz");
    for (const { test, waterfall } of heard) {
      const { test_h, centre_hz, bands_g } = waterfall;
      const rows = centre_hz.map((_, band) => bands_g[sensor].map((column) => column[band]));
      const tickvals = centre_hz.map((_, band) => band).filter((band) => band % 5 === 0);
      const ticktext = tickvals.map((band) => figure(centre_hz[band] * Number(perHz), 2));
      const caption = `The spectrum of ${sensor} in third octaves. Brighter is stronger.`;
      const chart = this.chart(`waterfall ${test.id}`, `Waterfall: ${testLabel(test, tests)}`);
      chart.draw(`${sensor} ${unitsKey()}`, caption, () => ({
        traces: [{ ...decibelMap(rows, "g RMS"), zmin: zmax - 70, zmax, x: test_h, hoverinfo: "x+z" }],
        x: { title: HOURS.title, showgrid: false },
        y: { title: unit, tickvals, ticktext, showgrid: false },
      }));
    }
  }

  showLog() {
    const tests = this.results.map((each) => each.test);
    const rows = this.results.flatMap(({ test, log }) =>
      log.map(({ test_h, event }) => {
        const said = event.change === "noted" ? [] : [event.level && `${capital(event.level)}:`, messageOf(event)];
        const signed = event.note && [event.note, event.by && `(${event.by})`].join(" ");
        return [
          testLabel(test, tests),
          figure(test_h, 4),
          moment(event.time),
          [...said, signed].filter(Boolean).join(" "),
        ];
      }),
    );
    const caption = h("p.caption", "An alarm is listed when it first reaches each level.");
    update(this.log, h("header", h("h3", "Log")), table(["Test", "#Hours", "Time", "What"], rows), caption);
  }
}
