// One plot, in the page's colours. A redraw keeps the user's zoom and hidden traces.

import { h } from "./dom.js";

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Traces differ by dash as well as by colour. */
export const pen = (index, width = 1.6) => ({
  color: colour(`series-${index % 6}`),
  dash: ["solid", "8px,3px", "2px,2px", "9px,3px,2px,3px"][index % 4],
  width,
});

/** plotly reads its labels as a kind of HTML. */
export const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%", "&#37;");

/** plotly knows no time zones, so it is given the local clock's reading. */
export function clock(time_s) {
  const time = new Date(time_s * 1000);
  return new Date(time - time.getTimezoneOffset() * 60000).toISOString().slice(0, -1);
}

function unclock(reading) {
  const [day, time = "00"] = reading.split(/[ T]/);
  return new Date(`${day}T${time.includes(":") ? time : `${time}:00`}`) / 1000;
}

/** A line from the bottom of a plot to its top. */
export const upright = (x, color, dash) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color, width: 1, dash } });

/** Rows of amplitudes as colours, over the top 50 dB. */
export function decibelMap(rows, unit) {
  const z = rows.map((row) => row.map((value) => (value ? 20 * Math.log10(value) : null)));
  const zmax = Math.max(...z.map((row) => Math.max(...row.map((value) => value ?? -Infinity))));
  const colorbar = { title: { text: `dB re 1 ${unit}`, side: "right" }, thickness: 10, outlinewidth: 0 };
  return { type: "heatmap", z, zmin: zmax - 50, zmax, colorscale: "Viridis", zhoverformat: ".1f", colorbar };
}

// A press that moves further is a drag, and one that is soon followed by another is a double click.
const CLICK_PX = 6;
const DOUBLE_CLICK_MS = 300;
const charts = new Set();
let dragging = false;
addEventListener("pointerdown", (event) => (dragging = Boolean(event.target.closest?.(".plot"))), true);
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, dragEnded, true);

function dragEnded() {
  dragging = false;
  // plotly has yet to hear of the release.
  setTimeout(() => charts.forEach((chart) => chart.outdated && chart.refresh()), DOUBLE_CLICK_MS);
}

export function redrawCharts() {
  for (const chart of charts) chart.redraw();
}
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawCharts);
// Paper has its own width and colours, which apply only once the print styles do.
matchMedia("print").addEventListener("change", redrawCharts);
addEventListener("resize", redrawCharts);

export function closeCharts() {
  for (const chart of charts) {
    Object.assign(chart, { closed: true, build: null });
    globalThis.Plotly?.purge(chart.plot);
  }
  charts.clear();
}

export class Chart {
  constructor(name, title, wide = false) {
    this.tools = h("div.tools");
    this.caption = h("p.caption");
    this.remark = h("p.thinned", { role: "status" });
    this.plot = h("div.plot", { role: "img", ariaLabel: title });
    const head = h("header", h("h3", title), this.tools);
    this.element = h(`section.panel.${name}${wide ? ".wide" : ""}`, head, this.plot, this.remark, this.caption);
    this.element.hidden = true;
    this.zoom = {};
    charts.add(this);
    this.plot.addEventListener("pointerdown", (event) => this.pressed(event), true);
  }

  /** Calls `onpick` with the x of a click or a tap. plotly's own clicks need a point under the pointer. */
  pressed(down) {
    const second = down.timeStamp - this.released_ms < DOUBLE_CLICK_MS;
    clearTimeout(this.picking);
    if (!this.onpick || second || down.button || !down.target.matches(".nsewdrag")) return;
    const box = down.target.getBoundingClientRect();
    const { type, range } = this.plot.layout.xaxis;
    const [from, to] = range.map((edge) => (type === "date" ? unclock(edge) : edge));
    const ended = new AbortController();
    const released = (up) => {
      ended.abort();
      if (up.type !== "pointerup" || Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) > CLICK_PX) return;
      this.released_ms = up.timeStamp;
      this.picking = setTimeout(() => this.onpick(from + ((to - from) * (down.clientX - box.left)) / box.width), DOUBLE_CLICK_MS);
      this.plot.focus({ preventScroll: true });
    };
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, released, { capture: true, signal: ended.signal });
  }

  hide() {
    this.element.hidden = true;
    this.build = null;
  }

  /** `build(width, zoom)` gives {traces, x, y, remark, ...layout}. A new `view` resets the zoom. */
  draw(view, caption, build) {
    this.element.hidden = false;
    this.plot.hidden = !build;
    if (this.caption.textContent !== caption) this.caption.textContent = caption;
    if (view !== this.view) this.zoom = {};
    Object.assign(this, { view, build });
    this.refresh();
  }

  /** A redraw would end a drag, so it waits for one. */
  refresh() {
    if (dragging) this.outdated = true;
    else this.redraw();
  }

  /** plotly would drop a zoom whenever the usual range moves with the data. */
  zoomed(change) {
    for (const name of ["x", "y"]) {
      const range = [0, 1].map((end) => change[`${name}axis.range[${end}]`] ?? this.plot.layout[`${name}axis`].range[end]);
      if (change[`${name}axis.autorange`]) delete this.zoom[name];
      else if (Object.keys(change).some((key) => key.startsWith(`${name}axis.range`))) this.zoom[name] = range;
    }
    this.redraw();
  }

  redraw() {
    if (!this.build || !this.plot.offsetWidth) return;
    const { traces, x, y, remark = "", ...rest } = this.build(this.plot.offsetWidth, this.zoom);
    if (this.remark.textContent !== remark) this.remark.textContent = remark;
    this.outdated = false;
    const axis = ({ title, ...more }, zoom) => ({
      title: { text: title, standoff: 6 },
      gridcolor: colour("grid"),
      linecolor: colour("edge"),
      zeroline: false,
      exponentformat: "none",
      automargin: true,
      // A new revision each time leaves the axes to `zoom` alone.
      uirevision: performance.now(),
      minorloglabels: "complete",
      autorange: !more.range,
      ...more,
      ...(zoom && { range: [...zoom], autorange: false }),
    });
    const layout = {
      uirevision: this.view,
      // Or else the same data would be drawn against an axis whose range was never worked out.
      datarevision: performance.now(),
      width: this.plot.offsetWidth,
      height: this.plot.offsetHeight,
      margin: { l: 52, r: 12, t: 24, b: 36 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { family: getComputedStyle(this.plot).fontFamily, size: 12, color: colour("quiet") },
      modebar: { bgcolor: "rgba(0,0,0,0)", color: colour("quiet"), activecolor: colour("accent") },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      showlegend: false,
      // A finger must be able to scroll past a plot. Its tool bar turns zooming on.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      xaxis: axis(x, this.zoom.x),
      yaxis: axis(y, this.zoom.y),
      ...rest,
    };
    const first = !this.plot.on;
    Plotly.react(this.plot, traces, layout, {
      displaylogo: false,
      showTips: false,
      doubleClick: "autosize",
      modeBarButtons: [["zoom2d", "pan2d", "autoScale2d"]],
    });
    if (first) this.plot.on("plotly_relayout", (change) => this.zoomed(change));
  }
}
