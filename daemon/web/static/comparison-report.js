// The comparison of tests that a report carries within it.

import { Comparison, testTable } from "./comparison.js";
import { button, figure, h, moment, TIME_ZONE } from "./dom.js";
import { adoptUnits } from "./units.js";

/** @type {{time: string, version: string, units: object, results: import("./comparison.js").Results[]}} */
const { time, version, units, results } = JSON.parse(document.getElementById("data")?.textContent ?? "");
const tests = results.map((each) => each.test);
const comparison = new Comparison();
const assumed = tests
  .filter((test) => test.assumed_h > 0.01 * test.operating_h)
  .map((test) => `${figure(test.assumed_h)} h of ${test.name}`);
const gaps = `The rig is taken to have run between recordings that show it running: ${assumed.join(", ")}.`;

adoptUnits(units);
document.getElementById("report")?.append(
  h(
    "header.title",
    h(
      "div",
      h("h1", "Endurance tests"),
      h("p.quiet", `Made ${moment(time)} by rigwatch ${version}. Times are in ${TIME_ZONE}.`),
    ),
    h(
      "div.tools",
      button("Print", () => print()),
    ),
  ),
  h("section.panel.index.whole", testTable(tests), assumed.length > 0 && h("p.caption", gaps)),
  comparison.element,
);
comparison.show(results);
