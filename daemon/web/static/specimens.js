// A machine's tests on the live page: the running one, a stop request, and the tab that compares them.

import { download, get } from "./api.js";
import { Comparison, testTable } from "./comparison.js";
import { button, figure, h, update } from "./dom.js";
import { endTest, makeNote, resetStop, startTest } from "./specimen-actions.js";

/**
 * @typedef {import("./comparison.js").Test} Test
 * @typedef {{test: string | null, test_h: number | null, stop: {criterion: string} | null}} Report
 * @typedef {{machine: string, bearings: string[], report: Report | null}} Summary
 */

// Until the user chooses, so many of the latest tests are compared.
const LATEST = 4;

export class Specimens {
  /**
   * @param {Summary} summary
   * @param {() => void} chosen Called when the user has chosen other tests.
   */
  constructor(summary, chosen) {
    this.summary = summary;
    this.chosen = chosen;
    /** @type {Test[]} */
    this.tests = [];
    /** @type {string[] | null} */
    this.picked = null;
    this.fetchedFor = "";
    this.comparison = new Comparison();
    this.comparison.show([]);
    this.strip = h("div.tools.specimen");
    this.tools = h("div.tools");
    this.note = h("p.caption");
    this.list = h("section.panel.wide");
    this.element = h(
      "section.part.tests",
      h("header", h("h2", "Tests"), this.tools),
      this.note,
      h("div.grid", this.list),
      this.comparison.element,
    );
  }

  compared() {
    const { picked, tests } = this;
    return picked ? tests.filter((test) => picked.includes(test.id)) : tests.slice(-LATEST);
  }

  async fetchList() {
    this.tests = await get("tests", { machine: this.summary.machine });
    this.show();
  }

  /**
   * Only a running test's results change.
   * @param {() => Promise<unknown>} loadPlots
   */
  async fetchResults(loadPlots) {
    await this.fetchList();
    const tests = this.compared();
    const wanted = JSON.stringify(tests);
    if (wanted !== this.fetchedFor) {
      const ids = tests.map((test) => test.id).join();
      const [results] = ids ? await Promise.all([get("tests/results", { ids }), loadPlots()]) : [[]];
      if (!this.element.isConnected) return;
      this.comparison.show(results);
      this.fetchedFor = wanted;
    }
    update(this.note, "");
  }

  /** @param {Summary} summary */
  show(summary = this.summary) {
    this.summary = summary;
    const { machine, bearings, report } = summary;
    const running = this.tests.find((test) => !test.ended);
    const hours = running && report?.test === running.name ? report.test_h : running?.operating_h;
    update(
      this.strip,
      running && h("b", `Test ${running.name}: ${figure(hours)} h of running`),
      report?.stop && button("Reset the stop request", () => resetStop(machine), "primary"),
    );
    this.strip.hidden = !running && !report?.stop;
    const ids = this.compared().map((test) => test.id);
    update(
      this.tools,
      running
        ? button("End the test", () => endTest(machine, running.name))
        : button("Start a test", () => startTest(machine, bearings, this.tests.at(-1)?.conditions ?? {})),
      button("Make a note", () => makeNote(machine)),
      ids.length > 0 && button("Download their report", download("tests/report.html", { ids: ids.join() })),
      ids.length > 0 && button("Download their CSV", download("tests/export.csv", { ids: ids.join() })),
    );
    /** @type {(test: Test, label: string) => unknown} */
    const nameCell = ({ id }, label) => {
      const onclick = () => {
        this.picked = ids.includes(id) ? ids.filter((other) => other !== id) : [...ids, id];
        this.show();
        this.chosen();
      };
      const properties = { type: "button", ariaPressed: String(ids.includes(id)), onclick };
      return h("button", properties, h("span", { ariaHidden: "true" }, ids.includes(id) ? "☑ " : "☐ "), label);
    };
    const none = "There has been no test. A test follows one specimen, from fresh hours and baselines to its end.";
    update(this.list, this.tests.length ? testTable(this.tests.toReversed(), nameCell) : h("p.quiet", none));
  }
}
