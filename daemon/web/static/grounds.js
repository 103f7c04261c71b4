// The tables behind a call: what was found, what rose, what was suspected or dismissed, and the peaks.

import { capital, figure, h, spaced, table } from "./dom.js";
import { inUnits, said, unitName, withUnit } from "./units.js";

/** With no config, the machine and its one bearing have no names of their own. */
const faultWords = ({ fault, component }) => `${capital(spaced(fault))}${["bearing", "machine"].includes(component) ? "" : ` at ${component}`}`;

export function groundsOf({ findings, changes, band_words, suspected, dismissed }) {
  return [
    findings.map((finding) => findingView(finding, "grounds", `${faultWords(finding)}: what was seen`, `${finding.severity}, `)),
    changes.length > 0 && changeView(changes, band_words),
    suspected.map((finding) => findingView(finding, "suspected", `Suspected, but not certain: ${faultWords(finding)}`, "", finding.advice)),
    dismissed.length > 0 && dismissedView(dismissed),
  ];
}

function findingView(finding, kind, title, severity, advice) {
  const size = (e) => (e.velocity_mm_s ? withUnit(e.velocity_mm_s, "mm/s") : e.amplitude_g ? withUnit(e.amplitude_g, "g") : "–");
  const row = (e) => [e.label, e.sensor, e.spectrum, inUnits(e.frequency_hz, "Hz", 4), figure(e.order), size(e), figure(e.above_floor_db)];
  const spall = finding.spall_length_mm ? `, a spall of about ${finding.spall_length_mm} mm` : "";
  return h(
    `section.panel.wide.whole.${kind}`,
    h("header", h("h3", title), h("span.quiet", `${severity}confidence ${finding.confidence.toFixed(2)}${spall}`)),
    table(["Line", "Sensor", "Seen in", `#${unitName("Hz")}`, "#Order", "#Size", "#dB over noise"], finding.evidence.map(row)),
    advice && h("p.caption", advice),
  );
}

function changeView(changes, band_words) {
  const row = (change, index) => [change.sensor, said(band_words[index]), change.rise_db.toFixed(1), change.limit_db.toFixed(1)];
  const near = changes.some((change) => change.rise_db <= change.limit_db) && h("p.caption", "Bands that are just under what is allowed are listed too.");
  return h("section.panel.wide.whole.changes", h("header", h("h3", "Risen out of the baseline")), table(["Sensor", "Band", "#Rise, dB", "#Allowed"], changes.map(row)), near);
}

function dismissedView(dismissed) {
  const row = (finding) => {
    const line = finding.evidence.find((e) => e.frequency_hz);
    return [faultWords(finding), line ? `${line.sensor}, ${withUnit(line.frequency_hz, "Hz", 4)}` : "–", finding.advice, finding.confidence.toFixed(2)];
  };
  return h("details.panel.wide.whole.dismissed", h("summary", `Looked for, and not found: ${dismissed.length}`), table(["Fault", "Best line", "Why not", "#Chance"], dismissed.map(row)));
}

export function peakTable(peaks) {
  // To a tenth of a hertz, since a long recording parts lines that close.
  const row = (peak) => [inUnits(peak.frequency_hz, "Hz", Math.max(Math.floor(Math.log10(peak.frequency_hz)) + 2, 4)), figure(peak.order), inUnits(peak.amplitude_g, "g"), peak.label ?? "nothing known"];
  const rows = [...peaks].sort((a, b) => b.amplitude_g - a.amplitude_g).map(row);
  const content = rows.length
    ? [table([`#${unitName("Hz")}`, "#Order", `#${unitName("g")}`, "Matches"], rows), h("p.caption", "A matching frequency is no finding: healthy parts show them too.")]
    : h("p.caption", "No peak stands out.");
  return h("section.panel.whole.peaks", h("header", h("h3", "Strong peaks")), content);
}
