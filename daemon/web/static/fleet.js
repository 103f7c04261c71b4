// Many machines as one table, a line each.

import { addressOf } from "./address.js";
import { badge } from "./cards.js";
import { h, lapse, table } from "./dom.js";

/**
 * @typedef {{deadline: string, state: string}} Case
 * @typedef {{time: string, state: string, speed_rpm: number | null, channels: unknown[]}} Report
 * @typedef {{machine: string, standing: string, headline: string, stale: boolean, cases: Case[], over: Case[], report: Report | null}} Summary
 */

/**
 * @param {Summary[]} machines Worst first.
 * @param {string} time The daemon's.
 */
export function fleetTable(machines, time) {
  const rows = machines.map((summary) => {
    const { machine, standing, headline, cases } = summary;
    const finding = cases.length > 1 ? `${headline}, and ${cases.length - 1} more` : headline;
    return [
      h("a", { href: addressOf(machine), title: machine }, machine),
      badge(standing),
      h("span", { title: finding }, finding),
      cases.length > 0 && h(`b.${standing}`, { title: cases[0].deadline }, cases[0].deadline),
      handled(summary),
      present(summary, time),
    ];
  });
  return h(
    "section.panel.fleet.whole.stacked",
    table(["Machine", "State", "Finding", "By when", "Alarms", "Now"], rows),
  );
}

/**
 * Whether anyone has seen its cases.
 * @param {Summary} summary
 */
function handled({ cases, over }) {
  const states = cases.map(({ state }) => state);
  if (states.includes("active")) return h("b", "New");
  if (over.some(({ state }) => state === "cleared")) return "Over, not seen";
  if (!states.length) return "";
  return states.every((state) => state === "shelved") ? "Shelved" : "Acknowledged";
}

/**
 * @param {Summary} summary
 * @param {string} time
 */
function present({ report, stale }, time) {
  if (!report?.channels.length) return "";
  if (stale) return h("b.stale", `Data ${lapse((Date.parse(time) - Date.parse(report.time)) / 1000)} old`);
  if (report.state === "running") return report.speed_rpm ? `${report.speed_rpm.toFixed(0)} rpm` : "Running";
  return report.state === "stopped" ? "Standing still" : "";
}
