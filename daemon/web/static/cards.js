// A machine in words and tables. Every state has a shape and a word as well as a colour.

import { button, capital, figure, h, lapse, moment, spaced, table } from "./dom.js";
import { inUnits, restate, unitName } from "./units.js";

const STANDINGS = {
  trip: ["✖", "Stop now"],
  alarm: ["◆", "Act soon"],
  warning: ["▲", "Plan work"],
  no_data: ["?", "No data"],
  stale: ["…", "Old data"],
  unsure: ["?", "Not sure"],
  stopped: ["■", "Stopped"],
  good: ["✓", "Good"],
};
const ZONES = { A: "as new", B: "acceptable", C: "too high for long", D: "damaging" };

export function badge(standing, words = STANDINGS[standing][1]) {
  return h(`span.badge.${standing}`, h("span", { ariaHidden: "true" }, STANDINGS[standing][0]), words);
}

/** `live` holds the page's actions and the daemon's time. A report has none. */
export function card(summary, live) {
  const { report, causes } = summary;
  const name = live?.href ? h("a", { href: live.href }, summary.machine) : summary.machine;
  const age = summary.stale && lapse((new Date(live.time) - new Date(report.time)) / 1000);
  const blind = summary.standing === "no_data" && !causes.length;
  return h(
    `article.card.${summary.standing}`,
    h("header", h("h2", name), badge(summary.standing), h("p.facts", facts(summary))),
    valueLine(summary),
    age && h("p.old", `This data is ${age} old. The machine may have changed since.`),
    causes.map((cause) => causeView(summary, cause, live)),
    !causes.length && h("div.cause", h("h3", summary.headline), live?.href && !blind && h("div.buttons", h("a.button", { href: live.href }, "Details"))),
    summary.cleared.map((over) => overView(summary, over, live)),
    summary.repairs.map(repairView),
    summary.suspected.map((title) => h("p.aside", `Suspected, but not certain: ${title}.`)),
    summary.follow_ups.map((note) => h("p.aside", note)),
    summary.verdicts && h("p.aside.verdicts", `Verdicts so far: ${summary.verdicts}.`),
  );
}

function overView(summary, { title, reading, event, verdicts }, live) {
  return h(
    "div.over",
    h("span", `${title}. Over since ${moment(event.time)}, but not yet acknowledged. ${restate(reading)}`),
    live &&
      h(
        "div.buttons",
        button("Acknowledge", () => live.acknowledge(summary, title, [event])),
        verdicts.length > 0 && button("Close alarm", () => live.close(summary, title, event, verdicts)),
      ),
  );
}

function repairView({ change, time, message }) {
  const worked = change === "repair_worked";
  return h(`p.repair.${worked ? "good" : "alarm"}`, `${worked ? "✓" : "✖"} ${message} `, h("span.caption", moment(time)));
}

function valueLine({ report }) {
  const words = ([name, { value, unit }]) => `${name} ${value == null ? "not known" : `${Number(figure(value, 4))} ${unit}`}`;
  const parts = Object.entries(report?.values ?? {}).map(words);
  return parts.length > 0 && h("p.quiet.values", parts.join(" · "));
}

function facts({ report, stale, causes }) {
  if (!report?.channels.length) return "";
  const zone = report.channels.map((channel) => channel.iso_zone ?? "").sort().at(-1);
  const running = report.state === "running";
  const range = report.speed_range_rpm?.join(" and ");
  const speed = range ? ` between ${range} rpm` : report.speed_rpm ? ` at ${report.speed_rpm.toFixed(0)} rpm` : "";
  const state = { running: "running", stopped: "standing still" }[report.state];
  const parts = [state && capital(`${stale ? "was " : ""}${state}${speed}`)];
  // A failing bearing can leave the overall level low, which must not read as reassurance.
  // Nor must the zone of a sensor that is too slow to show the whole band.
  const partial = report.channels.some((channel) => channel.unknown.iso_band);
  if (running && zone && (zone >= "C" || !(causes.length || partial))) parts.push(`overall vibration ${ZONES[zone]} (zone ${zone})`);
  return [...parts, moment(report.time)].filter(Boolean).join(" · ");
}

function causeView(summary, cause, live) {
  const { alarms } = cause;
  const having = (state) => alarms.filter((alarm) => alarm.state === state);
  const [active, shelved] = [having("active"), having("shelved")];
  const since = Math.min(...alarms.map((alarm) => new Date(alarm.since)));
  const handled = !active.length && (shelved[0] ?? alarms[0]);
  return h(
    "div.cause",
    h("h3", summary.causes.length > 1 && badge(cause.level, capital(cause.level)), cause.title),
    h(`p.when.${cause.level}`, cause.when),
    h("p.advice", !cause.life && `${restate(alarms[0].message)} `, restate(cause.advice)),
    h("p.quiet", cause.life && `${cause.life} `, `First raised ${moment(since)}.`),
    handled && h("p.handled", handling(handled)),
    live &&
      h(
        "div.buttons",
        cause.has_signal && button("See the evidence", () => live.evidence(summary, cause)),
        active.length > 0 && button("Acknowledge", () => live.acknowledge(summary, cause.title, active), "primary"),
        shelved.length < alarms.length && button("Shelve", () => live.shelve(summary, cause.title, alarms)),
        shelved.length > 0 && button("Unshelve", () => live.unshelve(summary, cause.title, shelved)),
        cause.verdicts.length > 0 && button("Close alarm", () => live.close(summary, cause.title, alarms[0], cause.verdicts)),
        cause.bearing && button("Record a bearing change", () => live.changeBearing(summary, cause.bearing)),
      ),
  );
}

function handling({ state, shelved_until, by, note }) {
  const what = shelved_until ? `Shelved until ${moment(shelved_until)}` : capital(state);
  return `✓ ${what}${by && ` by ${by}`}${note && `: ${note}`}`;
}

export const panel = (title, ...content) => h("section.panel.wide", h("header", h("h3", title)), content);

/** On a phone, the cells of each row stand one under another, so that no sentence is off the screen. */
export const stacked = (content) => h("div.stacked", content);

export function readings({ report, cannot_tell }) {
  if (!report?.channels.length) return null;
  const row = (c) => [
    c.name,
    c.sensor === "ok" ? "ok" : badge("warning", spaced(c.sensor)),
    c.iso_zone ?? "–",
    inUnits(c.velocity_rms_mm_s, "mm/s"),
    inUnits(c.displacement_rms_um, "µm"),
    ...[c.rms_g, c.peak_g, c.crest, c.kurtosis].map((v) => figure(v)),
  ];
  const headings = ["Sensor", "Health", "ISO zone", `#${unitName("mm/s")}`, `#${unitName("µm")}`, "#g RMS", "#g peak", "#Crest", "#Kurtosis"];
  const doubts = cannot_tell.map((reason) => h("p.caption", `Cannot tell: ${reason}.`));
  return panel("Readings", table(headings, report.channels.map(row)), doubts);
}

export function bearingTable({ report, life }) {
  const run = (name) => (report.usage[name] ? lapse(report.usage[name].operating_h * 3600) : "–");
  const rows = Object.entries(life).map(([name, words]) => [name, run(name), words]);
  return rows.length > 0 && panel("Bearings", table(["Bearing", "Has run", "Life left"], rows));
}

export function alarmTable({ report }) {
  const row = (a) => [badge(a.level, capital(a.level)), a.state, moment(a.since), restate(a.message)];
  const rows = report?.alarms.map(row) ?? [];
  return rows.length > 0 && panel("Alarms", stacked(table(["Level", "State", "Since", "What"], rows)));
}

export function eventTable(events, withMachine = false) {
  const row = (e) => [
    moment(e.time),
    ...(withMachine ? [e.machine] : []),
    capital([e.level, spaced(e.change)].filter(Boolean).join(" ")),
    restate(e.message),
    [e.note, e.by && `(${e.by})`].filter(Boolean).join(" "),
  ];
  const headings = ["Time", ...(withMachine ? ["Machine"] : []), "Change", "What", "Note"];
  return panel("History", events.length ? stacked(table(headings, events.map(row))) : h("p.caption", "No alarm has been raised."));
}
