// A machine in words and tables. Every state has a shape and a word as well as a colour.

import { button, capital, figure, h, lapse, moment, spaced, table } from "./dom.js";
import { inUnits, messageOf, said, unitName } from "./units.js";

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
// Records has them all.
const MOST_NOTES = 3;
const ZONES = { A: "as new", B: "acceptable", C: "too high for long", D: "damaging" };

export function badge(standing, words = STANDINGS[standing][1]) {
  return h(`span.badge.${standing}`, h("span", { ariaHidden: "true" }, STANDINGS[standing][0]), words);
}

/** `live` holds the page's actions, and a report has none. `time` is the daemon's. */
export function card(summary, live, time = live?.time) {
  const { report, cases } = summary;
  const name = live?.href ? h("a", { href: live.href }, summary.machine) : summary.machine;
  const age = summary.stale && lapse((new Date(time) - new Date(report.time)) / 1000);
  const blind = summary.standing === "no_data";
  return h(
    `article.card.${summary.standing}`,
    h("header", h("h2", name), badge(summary.standing), h("p.facts", facts(summary))),
    valueLine(summary),
    age && h("p.old", `This data is ${age} old. The machine may have changed since.`),
    blind && cases.length > 0 && h("p.old", `${summary.headline}.`),
    cases.map((shown) => caseView(summary, shown, live)),
    !cases.length && h("div.cause", h("h3", summary.headline), live?.href && !blind && h("div.buttons", h("a.button", { href: live.href }, "Details"))),
    summary.over.map((over) => overView(summary, over, live)),
    summary.repairs.map(repairView),
    summary.suspected.map((title) => h("p.aside", `Suspected, but not certain: ${title}.`)),
    summary.follow_ups.map((note) => h("p.aside", note)),
    summary.verdicts && h("p.aside.verdicts", `Verdicts so far: ${summary.verdicts}.`),
  );
}

function overView(summary, over, live) {
  if (over.state === "checking") {
    return live && over.bearing && !over.notes.some((note) => note.change === "bearing_changed") &&
      h("div.over", h("span", "Was the bearing changed?"), h("div.buttons", button("Record a bearing change", () => live.changeBearing(summary, over.bearing))));
  }
  const readings = over.alarms.map((alarm) => said(alarm.sentence)).filter(Boolean);
  return h(
    "div.over",
    h("span", `${over.title}. Over since ${moment(over.ended)}, but not yet acknowledged. ${readings[0] ?? ""}`),
    live &&
      h(
        "div.buttons",
        button("Acknowledge", () => live.acknowledge(summary, over)),
        over.verdicts.length > 0 && button("Close alarm", () => live.close(summary, over)),
      ),
  );
}

function repairView({ change, time, message }) {
  const worked = change === "repair_worked";
  return h(`p.repair.${worked ? "good" : "unsure"}`, `${worked ? "✓" : "?"} ${message} `, h("span.caption", moment(time)));
}

function valueLine({ report }) {
  const words = ([name, { value, unit }]) => `${name} ${value == null ? "not known" : `${Number(figure(value, 4))} ${unit}`}`;
  const parts = Object.entries(report?.values ?? {}).map(words);
  return parts.length > 0 && h("p.quiet.values", parts.join(" · "));
}

function facts({ report, stale, cases }) {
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
  if (running && zone && (zone >= "C" || !(cases.length || partial))) parts.push(`overall vibration ${ZONES[zone]} (zone ${zone})`);
  return [...parts, moment(report.time)].filter(Boolean).join(" · ");
}

function caseView(summary, shown, live) {
  const { state, forecast, news } = shown;
  // The forecast says what the life alarm does, and is newer.
  const messages = shown.alarms.filter(({ kind }) => !forecast || kind !== "remaining_life").map(messageOf);
  const notes = shown.notes.filter((note, index) => note.text || (state !== "active" && index === shown.notes.length - 1));
  const stopFirst = shown.level === "trip" && !shown.verdicts.length && shown.has_signal;
  return h(
    "div.cause",
    h("h3", summary.cases.length > 1 && badge(shown.level, capital(shown.level)), shown.title),
    h(`p.when.${shown.level}`, shown.deadline),
    h("p.advice", shown.advice),
    news && h("p.news", state === "active" && shown.notes.length > 0 && "Asks again: ", news),
    h("p.quiet", `${[...messages, forecast].filter(Boolean).join(" ")} First raised ${moment(shown.since)}. Case ${shown.id}.`),
    notes.slice(-MOST_NOTES).map((note, index, all) => h("p.handled", noteWords(note, index === all.length - 1 && shown.shelved_until))),
    live && stopFirst && h("p.quiet", "It can be closed as repaired once the machine stands still."),
    live &&
      h(
        "div.buttons",
        shown.has_signal && button("See the evidence", () => live.evidence(summary, shown)),
        state === "active" && button("Acknowledge", () => live.acknowledge(summary, shown), "primary"),
        state === "acknowledged" && button("Add a note", () => live.addNote(summary, shown)),
        state === "shelved" ? button("Unshelve", () => live.unshelve(summary, shown)) : button("Shelve", () => live.shelve(summary, shown)),
        shown.verdicts.length > 0 && button("Close alarm", () => live.close(summary, shown)),
        shown.bearing && button("Record a bearing change", () => live.changeBearing(summary, shown.bearing)),
      ),
  );
}

function noteWords({ change, by, text }, shelved_until) {
  const what = shelved_until ? `Shelved until ${moment(shelved_until)}` : capital(spaced(change));
  return `✓ ${what}${by && ` by ${by}`}${text && `: ${text}`}`;
}

export const panel = (title, ...content) => h("section.panel.wide", h("header", h("h3", title)), content);

/** On a phone, the cells of each row stand one under another, so that no sentence is off the screen. */
export const stacked = (content) => h("div.stacked", content);

export function readings({ report, cannot_tell }) {
  if (!report?.channels.length) return null;
  const row = (c) => [
    c.heard_at ? `${c.name}, ${moment(c.heard_at)}` : c.name,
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
  const row = (a) => [badge(a.level, capital(a.level)), a.state, moment(a.since), messageOf(a)];
  const rows = report?.alarms.map(row) ?? [];
  return rows.length > 0 && panel("Alarms", stacked(table(["Level", "State", "Since", "What"], rows)));
}

export function eventTable(events, withMachine = false) {
  const row = (e) => [
    moment(e.time),
    ...(withMachine ? [e.machine] : []),
    capital([e.level, spaced(e.change)].filter(Boolean).join(" ")),
    messageOf(e),
    [e.note, e.by && `(${e.by})`].filter(Boolean).join(" "),
  ];
  const headings = ["Time", ...(withMachine ? ["Machine"] : []), "Change", "What", "Note"];
  return panel("History", events.length ? stacked(table(headings, events.map(row))) : h("p.caption", "No alarm has been raised."));
}
