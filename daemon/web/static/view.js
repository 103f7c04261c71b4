// The page of `rigwatch view`: one recording at a time, over another if that is wanted.

import { get, login } from "./api.js";
import { card, readings } from "./cards.js";
import { h, menu, update } from "./dom.js";
import { Evidence } from "./evidence.js";
import { Narrowband } from "./narrowband.js";
import { exportButtons, wholeCurve } from "./takeaway.js";
import { adoptUnits } from "./units.js";

// `query` may still await its answer. `plotted` is the one that the plots are of.
let [summaries, problems, query, plotted] = [{}, [], {}, {}];
const [head, foot] = [h("div"), h("div.grid.part")];

const baseName = ({ report }) => report.file.split("/").at(-1);

/** As short as tells it from the others. */
function title(name) {
  const own = summaries[name];
  const alike = Object.values(summaries).filter((other) => baseName(other) === baseName(own));
  if (alike.length === 1) return baseName(own);
  return alike.some((other) => other.machine !== own.machine) ? `${own.report.file} (${own.machine})` : own.report.file;
}

const evidence = new Evidence(ask, wholeCurve, {
  tools(signal) {
    const files = Object.keys(summaries).map((name) => [name, title(name)]);
    // Another file may have other sensors.
    const open = (capture) => ask({ capture, sensor: null, compare: capture === query.compare ? signal.capture : query.compare });
    const others = [["none", "Nothing"], ...files.filter(([name]) => name !== signal.capture)];
    return files.length > 1 && [menu("From", files, signal.capture, open), menu("Compare with", others, query.compare, (compare) => ask({ compare }))];
  },
  exports: (shown) => exportButtons(shown, () => evidence.showTools()),
  origin: (signal) => `, from ${title(signal.capture)}`,
  name: (reference) => title(reference.name),
  labels: ({ capture, reference }) => [title(capture), reference && title(reference.name)],
});
const narrowband = new Narrowband({
  fetch: (asked) => get("waterfall", asked),
  label: (slice, [first]) => `${(slice.time_s - first.time_s + (evidence.signal.offset_s ?? 0)).toFixed(1)} s`,
  caption: "the spectrum through this recording.",
});
evidence.grid.append(narrowband.element);
document.getElementById("view").append(head, evidence.element, foot);

function render() {
  const { capture } = evidence.signal;
  update(head, h("h1", title(capture)), problems.map((problem) => h("p.old", problem)), card(summaries[capture]));
  update(foot, readings(summaries[capture]));
  document.title = `${title(capture)} · rigwatch`;
  evidence.show();
  narrowband.show();
}

const complain = (error) => update(evidence.note, h("span.error", `Not up to date: ${error.message}.`));

async function ask(change) {
  const asked = (query = { ...query, ...change });
  try {
    const signal = await get("signal", asked);
    if (asked !== query) return;
    evidence.signal = signal;
    query.sensor = signal.sensor;
    plotted = query;
    evidence.accepted(query);
    render();
    narrowband.load({ capture: signal.capture, sensor: signal.sensor });
  } catch (error) {
    if (asked !== query) return;
    query = plotted;
    evidence.refused(error, asked);
  }
}

async function start() {
  const answer = await get("recordings");
  ({ summaries, problems } = answer);
  adoptUnits(answer.units);
  await ask({ compare: Object.keys(summaries).length === 2 ? "2" : "none" });
}

addEventListener("units", render);
login.addEventListener("close", () => start().catch(complain));
start().catch(complain);
