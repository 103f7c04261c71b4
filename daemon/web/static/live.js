// The live page: every machine worst first, or one machine in depth.

import { actions } from "./actions.js";
import { addressed, addressOf } from "./address.js";
import { get, login, repeat } from "./api.js";
import { card, eventTable } from "./cards.js";
import { h, lapse, TIME_ZONE, update } from "./dom.js";
import { fleetTable } from "./fleet.js";
import { MachineView } from "./machine.js";
import { adoptUnits } from "./units.js";

const EVERY_MS = 1000;
const HISTORY_EVERY_MS = 10000;
// With no answer for this long, what is shown can no longer be trusted.
const LOST_MS = 5000;
// More machines than this do not fit one screen as cards.
const MOST_CARDS = 3;

const byId = (id) => document.getElementById(id);
let [overview, view, wanted, events, heard_ms] = [null, null, null, [], Date.now()];

function chosen() {
  const { machines } = overview;
  const name = addressed("machine");
  return machines.length === 1 ? machines[0] : machines.find((summary) => summary.machine === name);
}

function evidence(summary, cause) {
  const address = addressOf(summary.machine, { evidence: cause.component });
  if (location.hash === address) arrive();
  else location.hash = address;
}

/** A link in an alert names the component whose evidence it leads to. */
function arrive() {
  wanted = addressed("evidence") ?? wanted;
  render();
}

function verdict(machines) {
  const count = (...standings) => machines.filter((summary) => standings.includes(summary.standing)).length;
  const [needy, blind] = [count("trip", "alarm", "warning"), machines.filter((summary) => summary.stale || summary.standing === "no_data").length];
  const work = needy ? `${needy} of ${machines.length} machines need${needy > 1 ? "" : "s"} work` : "No machine is known to need work";
  if (blind) return `${work}, and ${blind} ${blind > 1 ? "have" : "has"} no fresh data`;
  return needy ? work : "No machine needs work";
}

function allMachines(machines, live) {
  if (machines.length > MOST_CARDS) return fleetTable(machines, live.time);
  return machines.map((summary) => card(summary, { ...live, href: addressOf(summary.machine) }));
}

function render() {
  if (!overview) return;
  const { machines, problems, node, time } = overview;
  adoptUnits(overview.units);
  const one = chosen();
  if (view?.name !== one?.machine) {
    view?.close();
    view = one && new MachineView(one);
    byId("detail").replaceChildren(view?.element ?? "");
    scrollTo(0, 0);
  }
  const live = { ...actions, evidence, time };
  const others = one ? machines.filter((each) => each !== one) : [];
  const shown = problems.filter((problem) => !others.some(({ machine }) => problem.startsWith(`${machine}: `)));
  update(
    byId("top"),
    !one && h("h1", verdict(machines)),
    one && machines.length > 1 && h("a.back", { href: "#" }, `← All machines: ${verdict(machines).toLowerCase()}`),
    h("div.cards", one ? card(one, live) : allMachines(machines, live)),
    h("div", shown.map((problem) => h("p.old", problem))),
    !one && h("div.part", eventTable(events, true)),
  );
  view?.show(one);
  view?.showTab();
  if (wanted) view?.turnTo(wanted);
  wanted = null;
  const unseen = machines.flatMap((summary) => summary.cases).filter(({ state }) => state === "active");
  document.title = `${unseen.length ? `(${unseen.length}) ` : ""}${one?.machine ?? node} · rigwatch`;
  update(byId("node"), `${node} · times in ${TIME_ZONE}`);
}

function showLink() {
  const silent_ms = Date.now() - heard_ms;
  const lost = silent_ms > LOST_MS;
  document.body.classList.toggle("cut-off", lost);
  byId("lost").hidden = !lost;
  update(byId("lost"), lost && "No contact with rigwatch. What you see is out of date, and the machines may not be watched.");
  update(byId("link"), lost ? `✖ No contact for ${lapse(silent_ms / 1000)}` : overview ? "● Connected" : "Connecting");
}

const polling = repeat(async () => {
  const answer = await get("overview", {}, 2 * LOST_MS).catch((error) => {
    if (error.status === 401 && !overview) heard_ms = Date.now();
  });
  if (answer) [overview, heard_ms] = [answer, Date.now()];
  showLink();
  render();
}, EVERY_MS);

const listing = repeat(async () => {
  if (!view && !document.hidden) events = await get("events", { most: 50 }).catch(() => events);
}, HISTORY_EVERY_MS);

function refresh() {
  for (const loop of [polling, listing, ...Object.values(view?.loops ?? {})]) loop.now();
}

setInterval(showLink, EVERY_MS);
addEventListener("hashchange", arrive);
arrive();
addEventListener("units", () => {
  render();
  view?.showPlots();
});
addEventListener("acted", refresh);
login.addEventListener("close", refresh);
document.addEventListener("visibilitychange", refresh);
