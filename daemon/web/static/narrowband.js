// Narrowband spectra side by side, of kept recordings or through one recording.

import { Chart, decibelMap } from "./chart.js";
import { figure, menu, update } from "./dom.js";
import { scale, unitName, unitsKey } from "./units.js";

const TOPS = { hz: [200, 1000, 5000], orders: [5, 20, 100] };

export class Narrowband extends Chart {
  /** `fetch` gives the spectra for a query. `label` names a slice among the others, and `open` is called with a picked one. */
  constructor({ fetch, label, caption, open }) {
    super("narrowband", "Narrowband waterfall", true);
    Object.assign(this, { fetch, label, words: caption, axis: "hz", top: "1000" });
    this.onpick = (x) => this.data.slices[Math.round(x)] && open?.(this.data.slices[Math.round(x)]);
  }

  /** Asks again only when `about`, the rest of the query, or the `revision` of its data has changed. */
  async load(about = this.about, revision = this.revision) {
    const query = { ...about, orders: this.axis === "orders", top: this.top };
    const asked = JSON.stringify([query, revision]);
    if (asked === this.asked) return;
    Object.assign(this, { about, revision, asked });
    try {
      const data = await this.fetch(query);
      if (asked !== this.asked || this.closed) return;
      Object.assign(this, { data, query });
      this.show();
    } catch (error) {
      this.asked = null;
      this.draw("", `Not up to date: ${error.message}.`);
    }
  }

  show() {
    if (!this.data) return;
    const { data: { slices, step, calibrated, left_out }, query } = this;
    const [perHz, unit] = query.orders ? [1, "orders"] : scale("Hz");
    const change = (choice) => Object.assign(this, choice).load();
    const tops = TOPS[query.orders ? "orders" : "hz"].map((top) => [String(top), `${top * perHz} ${unit}`]);
    update(
      this.tools,
      menu("Axis", [["hz", unitName("Hz")], ["orders", "Orders"]], this.axis, (axis) => change({ axis, top: String(TOPS[axis][1]) })),
      menu("Up to", [...tops, ["", "The top"]], this.top, (top) => change({ top })),
    );
    const missing = left_out ? ` ${left_out} with no known speed are left out.` : "";
    if (slices.length < 2) return this.draw("", `This needs two spectra or more.${missing}`);
    const [factor, size] = calibrated ? scale("g") : [1, "unknown unit"];
    const lines = Math.max(...slices.map((slice) => slice.peak_g.length));
    const rows = Array.from({ length: lines }, (_, line) => slices.map((slice) => slice.peak_g[line] * factor));
    const names = slices.map((slice) => `${this.label(slice, slices)}${slice.speed_rpm ? `<br>${figure(slice.speed_rpm)} rpm` : ""}`);
    this.draw(JSON.stringify([query, unitsKey()]), `${query.sensor}: ${this.words} Brighter is stronger.${missing}`, (width) => {
      const ticks = names.map((_, n) => n).filter((n) => n % Math.ceil(slices.length / Math.floor(width / 130)) === 0);
      return {
        traces: [{ ...decibelMap(rows, size), y0: 0, dy: step * perHz, hoverinfo: "y+z" }],
        x: { tickvals: ticks, ticktext: ticks.map((n) => names[n]), tickangle: 0, showgrid: false },
        y: { title: unit, showgrid: false },
      };
    });
  }
}
