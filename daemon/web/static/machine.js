// All that lies under one machine's card on the live page.

import { actions } from "./actions.js";
import { addressed, addressOf } from "./address.js";
import { download, get, machinePath, repeat } from "./api.js";
import { alarmTable, bearingTable, eventTable, panel, readings, stacked } from "./cards.js";
import { closeCharts, redrawCharts } from "./chart.js";
import { button, figure, h, lapse, menu, moment, spaced, table, toggle, update } from "./dom.js";
import { Evidence } from "./evidence.js";
import { Narrowband } from "./narrowband.js";
import { Specimens } from "./specimens.js";
import { Tabs } from "./tabs.js";
import { exportButtons, silence, wholeCurve } from "./takeaway.js";
import { Trends } from "./trends.js";

const SIGNAL_EVERY_MS = 3000;
const TRENDS_EVERY_MS = 10000;
const MOST_REFERENCES = 1000;
const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const TIME_OF_DAY = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const SPANS = [["600", "10 minutes"], ["3600", "Hour"], ["86400", "Day"], ["604800", "Week"], ["2678400", "Month"], ["", "All"]];

const isBaseline = ({ name }) => name.endsWith("-baseline.npz");

/** Its day, and its time too if any two of the slices share a day. */
function sliceLabel(slice, slices) {
  const day = ({ time_s }) => DAY.format(time_s * 1000);
  return new Set(slices.map(day)).size < slices.length ? `${day(slice)}<br>${TIME_OF_DAY.format(slice.time_s * 1000)}` : day(slice);
}

// plotly is large, and the cards must not wait for it.
let plotly;
function loadPlotly() {
  plotly ??= new Promise((onload, onerror) => document.head.append(h("script", { src: "static/plotly.min.js", onload, onerror })));
  return plotly.catch(() => {
    plotly = null;
    throw new Error("the plots' script did not load");
  });
}

export class MachineView {
  constructor(summary) {
    Object.assign(this, { summary, name: summary.machine, query: {}, plotted: {}, span: "", events: [], captures: [], fresh: true, held: false });
    this.evidence = new Evidence((change) => this.ask({ ...this.query, ...change }), wholeCurve, {
      tools: (signal) => this.evidenceTools(signal),
      exports: (shown) => exportButtons(shown, () => this.evidence.showTools()),
      origin: ({ capture, judged, sensors }) => (capture ? `, from a saved waveform that is judged by itself${judged.length < sensors.length ? `, on ${judged.join(", ")} alone` : ""}` : ""),
      name: (reference) => `the ${isBaseline(reference) ? "baseline" : "recording"} of ${moment(reference.time)}`,
      labels: ({ time, reference }) => [moment(time), reference && `${isBaseline(reference) ? "Baseline, " : ""}${moment(reference.time)}`],
    });
    this.trends = new Trends((near_s, sensor) => this.open({ near_s, sensor: sensor ?? this.evidence.signal?.sensor }), () => this.loadNarrowband());
    this.narrowband = new Narrowband({
      fetch: (query) => get(machinePath(this.name, "waterfall"), query),
      label: sliceLabel,
      caption: "the spectrum of each kept recording, and the latest.",
      open: (slice) => this.open({ capture: slice.name, sensor: this.narrowband.query.sensor }),
    });
    this.trends.grid.append(this.narrowband.element);
    this.tables = h("section.part.records");
    this.specimens = new Specimens(summary, () => this.loops.tests.now());
    this.tabs = new Tabs(this.name, [
      { key: "evidence", title: "Evidence", element: this.evidence.element },
      { key: "trends", title: "Trends", element: this.trends.element },
      { key: "records", title: "Records", element: this.tables },
      { key: "tests", title: "Tests", element: this.specimens.element },
    ]);
    this.tabs.show(addressed("tab"));
    this.element = h("div", this.specimens.strip, this.tabs.element);
    this.loops = {
      signal: repeat(() => this.trying(this.evidence, () => this.fetchSignal()), SIGNAL_EVERY_MS),
      trends: repeat(() => this.trying(this.trends, () => this.fetchTrends()), TRENDS_EVERY_MS),
      tests: repeat(() => this.trying(this.specimens, () => this.fetchTests()), TRENDS_EVERY_MS),
      lists: repeat(() => this.fetchLists().catch(() => {}), TRENDS_EVERY_MS),
    };
  }

  close() {
    Object.values(this.loops).forEach((loop) => loop.stop());
    this.closed = true;
    silence();
    closeCharts();
  }

  /** The one that the address names. A hidden tab fetches and draws nothing, so it has to catch up. */
  showTab() {
    if (!this.tabs.show(addressed("tab"))) return;
    redrawCharts();
    this.loops.signal.now();
    this.loops.trends.now();
    this.loops.tests.now();
  }

  /** Turns the plots to a component's finding. */
  turnTo(component) {
    Object.assign(this.evidence.choice, { marks: "" });
    this.trends.choice = {};
    this.scroll = true;
    this.ask({ component, compare: this.query.compare });
    this.loops.trends.now();
  }

  ask(query) {
    Object.assign(this, { query, fresh: true });
    this.loops.signal.now();
  }

  /** Turns the plots to a capture, by its name or by a time that is near it. */
  open(which) {
    location.hash = addressOf(this.name, { tab: "evidence" });
    this.scroll = true;
    this.ask({ ...this.query, capture: null, near_s: null, held: null, ...which });
  }

  evidenceTools(signal) {
    const saved = this.captures.map((capture) => [capture.name, `${moment(capture.time)} (${spaced(capture.reason)})`]);
    const unlisted = signal.capture && !saved.some(([name]) => name === signal.capture) ? [[signal.capture, moment(signal.time)]] : [];
    const hold = (held) => {
      this.held = held;
      const { sensor, window_key } = this.evidence.signal;
      this.ask({ ...this.query, sensor, held: held ? window_key : null });
      this.evidence.showTools();
    };
    return [
      menu("From", [["latest", "Latest data"], ...saved, ...unlisted], signal.capture ?? "latest", (capture) => this.ask({ ...this.query, capture, held: null })),
      menu("Compare with", [["", "The baseline"], ["none", "Nothing"], ...saved], this.query.compare ?? "", (compare) => this.ask({ ...this.query, compare })),
      toggle([[false, "Follow"], [true, "Hold"]], this.held, hold),
    ];
  }

  showPlots() {
    this.evidence.show();
    this.showTrends();
    this.narrowband.show();
    this.specimens.comparison.show();
  }

  component() {
    return this.query.component ?? this.summary.cases.find((cause) => cause.has_signal)?.component;
  }

  async trying(view, job) {
    if (document.hidden) return;
    try {
      await job();
    } catch (error) {
      update(view.note, h("span.error", `Not up to date: ${error.message}.`));
    }
  }

  async fetchSignal() {
    const { query, evidence } = this;
    const component = this.component();
    const moved = this.summary.report?.time !== this.fetchedFor || component !== this.fetchedComponent;
    if (!this.fresh && (this.held || !moved || this.tabs.shown !== "evidence")) return;
    const time = this.summary.report?.time;
    // The sensor stays put while the component does, or else the plots would hop about.
    const kept = !this.fresh && component === this.fetchedComponent;
    const sensor = query.sensor ?? (kept || query.capture || query.compare || query.low_hz || query.high_hz ? evidence.signal?.sensor : null);
    const [signal] = await Promise.all([this.signalFor(query, { component, sensor }), loadPlotly()]);
    if (query === this.query) await evidence.prepare(signal);
    if (this.closed || query !== this.query) return;
    const turned = signal?.sensor !== evidence.signal?.sensor;
    if (this.fresh) evidence.accepted(query);
    Object.assign(this, { fresh: false, fetchedFor: time, fetchedComponent: component });
    if (query.near_s) this.query = { ...query, near_s: null, capture: signal?.capture ?? "latest" };
    this.plotted = this.query;
    // A recording that is opened during Hold is held in its turn.
    if (this.held && signal && !query.held) this.ask({ ...this.query, held: signal.window_key });
    evidence.show(signal);
    this.loadNarrowband();
    if (turned) this.showTrends();
    if (this.scroll && this.tabs.shown === "evidence") this.scrollToEvidence();
    this.scroll = false;
  }

  /** With the tabs on top, unless that leaves the first plot off a small screen. */
  scrollToEvidence() {
    this.tabs.element.scrollIntoView();
    this.evidence.grid.querySelector(".plot").scrollIntoView({ block: "nearest" });
  }

  /** A choice that the daemon refuses is taken back, so that it does not spoil the choices after it. */
  async signalFor(query, about) {
    try {
      return await get(machinePath(this.name, "signal"), { ...query, ...about });
    } catch (error) {
      if (query !== this.query) return null;
      if (error.status !== 400 || !this.fresh) {
        if (this.evidence.signal) this.evidence.showTools();
        throw error;
      }
      // Hold may outlast its window, as when the daemon restarts.
      const gone = error.message.includes("no longer held");
      const held = gone ? null : this.plotted.held;
      Object.assign(this, { query: { ...this.plotted, held }, held: Boolean(held), fresh: false });
      this.evidence.refused(gone ? new Error("the held window is gone, so the plots follow new data again") : error, query);
      return null;
    }
  }

  async fetchTrends() {
    if (this.tabs.shown !== "trends") return;
    const { span } = this;
    const [data] = await Promise.all([get(machinePath(this.name, "trends"), { span_s: span }), loadPlotly()]);
    this.history = { data, span };
    this.showTrends();
  }

  fetchTests() {
    return this.tabs.shown === "tests" ? this.specimens.fetchResults(loadPlotly) : this.specimens.fetchList();
  }

  /** It reads many files, so only a new capture or a new choice makes it anew. */
  loadNarrowband() {
    const sensor = this.trends.waterfallSensor ?? this.evidence.signal?.sensor;
    if (sensor && this.tabs.shown === "trends") this.narrowband.load({ sensor, span_s: this.span }, this.captures[0]?.name);
  }

  showTrends() {
    if (this.closed || !this.history) return;
    const focus = { bearing: this.component(), sensor: this.evidence.signal?.sensor };
    this.trends.show(this.history.data, focus, this.history.span);
  }

  async fetchLists() {
    if (document.hidden) return;
    const query = { machine: this.name };
    // References are asked for by themselves, since newer captures may be too many to list.
    const asked = [get("events", query), get("captures", query), get("captures", { ...query, references: true, most: MOST_REFERENCES })];
    const [events, ...lists] = await Promise.all(asked);
    this.events = events;
    this.captures = [...new Map(lists.flat().map((capture) => [capture.name, capture])).values()];
    this.loadNarrowband();
    if (this.evidence.signal) this.evidence.showTools();
    this.show(this.summary);
  }

  show(summary) {
    const alarms = ({ report }) => report?.alarms.map((alarm) => [alarm.id, alarm.level, alarm.state]).join();
    if (alarms(summary) !== alarms(this.summary)) this.loops.lists.now();
    if (summary.report?.test !== this.summary.report?.test) this.loops.tests.now();
    this.summary = summary;
    this.specimens.show(summary);
    const changeSpan = (span) => {
      this.span = span;
      this.loops.trends.now();
      this.loadNarrowband();
    };
    const query = { span_s: this.span };
    update(
      this.trends.tools,
      menu("Last", SPANS, this.span, changeSpan),
      button("Download CSV", download(machinePath(this.name, "trends.csv"), query)),
    );
    const tools = h(
      "div.tools",
      button("Download a report", download(machinePath(this.name, "report.html"), query)),
      summary.bearings.length > 0 && button("Record a bearing change", () => actions.changeBearing(summary)),
      button("Relearn the baseline", () => actions.relearn(summary)),
    );
    const tables = [alarmTable(summary), eventTable(this.events), bearingTable(summary), readings(summary), this.captureTable()];
    update(this.tables, h("header", h("h2", "Records"), tools), h("div.grid", tables.map((each) => each || h("section", { hidden: true }))));
  }

  captureTable() {
    const row = (capture) => [
      moment(capture.time),
      spaced(capture.reason),
      lapse(Math.round(capture.duration_s)),
      `${figure(capture.size_bytes / 1e6, 2)} MB`,
      h("div.tools", button("Plot", () => this.open({ capture: capture.name })), button("Download", download(`captures/${encodeURIComponent(capture.name)}`))),
    ];
    const rows = this.captures.map(row);
    return rows.length > 0 && panel("Saved waveforms", stacked(table(["Time", "Why", "Length", "#Size", "File"], rows)));
  }
}
