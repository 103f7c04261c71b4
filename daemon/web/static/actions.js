// The dialog for what people do. It stands apart from the live parts, so no update disturbs a note.

import { machinePath, post } from "./api.js";
import { h } from "./dom.js";

const SHELVES = [[1, "1 hour"], [8, "8 hours"], [24, "1 day"], [168, "1 week"], [744, "31 days"]];
const part = (name) => document.getElementById(`action-${name}`);
const dialog = document.getElementById("action");
const form = dialog.querySelector("form");
part("cancel").onclick = () => dialog.close();

function field(label, name, options, required = true) {
  const choices = options.map(([value, text]) => h("option", { value }, text));
  return h("label", label, h("select", { name, required }, choices));
}

const VERDICTS = {
  repaired: ["Repaired", "The next running windows check that it worked."],
  false_alarm: ["False alarm", "Nothing was wrong. It returns only on clearly stronger evidence."],
  normal: ["Normal", "The machine is meant to run like this. The baseline learns it."],
};

function verdictField(verdicts) {
  const choice = (value) =>
    h("label.choice", h("input", { type: "radio", name: "verdict", value, required: true }), h("span", VERDICTS[value][0], h("small", VERDICTS[value][1])));
  return h("fieldset", h("legend", "What was found?"), verdicts.map(choice));
}

/** `more` turns the form's values into further fields of the action, and throws a RangeError for a wrong one. */
export function open(machine, { kind, verb, subject, help, fields = [], alarms = null, more = null }) {
  form.reset();
  form.by.value = localStorage.by ?? "";
  part("title").textContent = `${machine}: ${subject}`;
  part("help").textContent = help;
  part("submit").textContent = verb;
  part("error").textContent = "";
  part("fields").replaceChildren(...fields);
  const left = alarms?.map((alarm) => alarm.id) ?? [null];
  form.onsubmit = async (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(form));
    const { note, by, target, hours, failed, verdict } = values;
    const details = { kind, note, by, verdict, hours: hours && Number(hours), failed: failed && failed === "yes" };
    localStorage.by = by;
    part("submit").disabled = true;
    try {
      for (; left.length; left.shift()) {
        await post(machinePath(machine, "actions"), { ...details, ...more?.(values), target: left[0] ?? (target || null) });
      }
      dialog.close();
    } catch (error) {
      part("error").textContent = `Not done: ${error.status || error instanceof RangeError ? error.message : "rigwatch did not answer."}`;
      // An alarm that has ended meanwhile must not hold up the others.
      if (error.status === 400 && left.length > 1) left.shift();
    } finally {
      part("submit").disabled = false;
      dispatchEvent(new Event("acted"));
    }
  };
  dialog.showModal();
}

const onAlarms = (kind, verb, help, fields) => (summary, subject, alarms) =>
  open(summary.machine, { kind, verb, subject, help, alarms, fields: fields?.() });

export const actions = {
  acknowledge: onAlarms("acknowledge", "Acknowledge", "Says that someone has seen it. It asks again if it gets worse."),
  shelve: onAlarms("shelve", "Shelve", "Silences it for a time. It comes back sooner if it gets worse.", () => [field("For", "hours", SHELVES)]),
  unshelve: onAlarms("unshelve", "Unshelve", "Makes it active again."),
  close: ({ machine }, subject, alarm, verdicts) =>
    open(machine, {
      kind: "close",
      verb: "Close the alarm",
      subject,
      help: "Ends it now. A trip ends only when the machine is measured below it.",
      alarms: [alarm],
      fields: [verdictField(verdicts)],
    }),
  relearn: ({ machine, report }) =>
    open(machine, {
      kind: "relearn",
      verb: "Relearn",
      subject: "relearn the baseline",
      help: "What comes next is taken as normal. Do this after a rebuild or a moved sensor, and only on a sound machine. To end an alarm, close it instead.",
      fields: [field("Sensor", "target", [["", "All"], ...(report?.channels ?? []).map(({ name }) => [name, name])], false)],
    }),
  changeBearing: ({ machine, bearings }, only) =>
    open(machine, {
      kind: "change_bearing",
      verb: "Record the change",
      subject: "a bearing was changed",
      help: "Its alarms end, and its baseline and life start again. How the old one ended improves the next forecast.",
      fields: [
        field("Bearing", "target", only ? [[only, only]] : [["", "Choose"], ...bearings.map((name) => [name, name])]),
        field("The old one", "failed", [["", "Choose"], ["yes", "had failed"], ["no", "was removed early"]]),
      ],
    }),
};
