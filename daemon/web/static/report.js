// The page's views of the data that a report carries within it.

import { alarmTable, bearingTable, card, eventTable, readings } from "./cards.js";
import { button, h, moment, table, TIME_ZONE, update } from "./dom.js";
import { Evidence } from "./evidence.js";
import { Trends } from "./trends.js";
import { adoptUnits } from "./units.js";

const { time, version, problems, units, dossiers } = JSON.parse(document.getElementById("data").textContent);
const root = document.getElementById("report");
adoptUnits(units);

root.append(
  h(
    "header.title",
    h("div", h("h1", "Vibration report"), h("p.quiet", `Made ${moment(time)} by rigwatch ${version}. Times are in ${TIME_ZONE}.`)),
    h("div.tools", button("Print", () => print())),
  ),
  ...problems.map((problem) => h("p.old", problem)),
);
if (dossiers.length > 1) {
  const row = ({ summary: s }) => [s.machine, s.report?.file, s.headline, s.cases[0]?.deadline];
  root.append(h("section.panel.index", table(["Machine", "Recording", "Finding", "By when"], dossiers.map(row))));
}

for (const { summary, signals, curves, trends, events } of dossiers) {
  const file = summary.report?.file;
  const sheet = h("div.sheet", file && h("p.quiet", `${trends ? "Last recording" : "Recording"}: ${file}`));
  const [head, tables, plots] = [h("div"), h("div.grid.part"), []];
  root.append(sheet);
  sheet.append(head);
  if (signals.length) {
    const load = async ({ sensor }, name) => {
      if (!curves[sensor][name]) throw new Error("this report has no room for them. rigwatch view shows them all");
      return Uint8Array.from(atob(curves[sensor][name]), (letter) => letter.charCodeAt(0)).buffer;
    };
    const evidence = new Evidence(({ sensor }) => evidence.show(signals.find((signal) => signal.sensor === sensor)), load);
    sheet.append(evidence.element);
    plots.push(() => evidence.show(evidence.signal ?? signals[0]));
  }
  if (trends) {
    const view = new Trends();
    sheet.append(view.element);
    plots.push(() => view.show(trends, { bearing: summary.cases[0]?.component, sensor: signals[0]?.sensor }));
  }
  sheet.append(tables);
  const draw = () => {
    update(head, card(summary, null, time));
    update(tables, readings(summary), bearingTable(summary), alarmTable(summary), trends && eventTable(events));
    for (const plot of plots) plot();
  };
  draw();
  addEventListener("units", draw);
}
root.append(h("p.caption", "rigwatch advises; it is not a protection system."));
