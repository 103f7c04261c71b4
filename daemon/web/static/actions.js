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

// `crypto.randomUUID` needs TLS, which the page may not have.
const newRequestId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/**
 * `about` is a case, or a machine's summary: the action is refused if that has changed meanwhile.
 * `more` turns the form's values into further fields of the action, and throws a RangeError for a wrong one.
 */
export function open(machine, { kind, verb, subject, help, fields = [], about = null, more = null }) {
  form.reset();
  form.by.value = localStorage.by ?? "";
  part("title").textContent = `${machine}: ${subject}`;
  part("help").textContent = help;
  part("submit").textContent = verb;
  part("error").textContent = "";
  part("fields").replaceChildren(...fields);
  // However often it is sent from this dialog, it acts once.
  const request_id = newRequestId();
  let revision = about?.revision;
  form.onsubmit = async (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(form));
    const { note, by, target, hours, failed, verdict } = values;
    const given = { kind, note, by, verdict, hours: hours && Number(hours), failed: failed && failed === "yes" };
    localStorage.by = by;
    part("submit").disabled = true;
    part("error").textContent = "";
    try {
      await post(machinePath(machine, "actions"), { ...given, target: about?.id ?? (target || null), request_id, revision, ...more?.(values) });
      dialog.close();
    } catch (error) {
      // Only rigwatch's own refusal says that nothing was done. A proxy's error does not.
      if ((error.status >= 400 && error.status < 500) || error instanceof RangeError) part("error").textContent = `Not done: ${error.message}`;
      else part("error").textContent = "No answer came, so it is not known whether this was done. Send it again: it will not be done twice.";
      if (error.revision != null) {
        revision = error.revision;
        part("error").append(" Send it again if it still holds.");
      }
    } finally {
      part("submit").disabled = false;
      dispatchEvent(new Event("acted"));
    }
  };
  dialog.showModal();
}

const onCase = (kind, verb, help, fields) => ({ machine }, about) =>
  open(machine, { kind, verb, subject: about.title, help, about, fields: fields?.(about) });

export const actions = {
  acknowledge: onCase("acknowledge", "Acknowledge", "Says that someone has seen it. It asks again if it gets worse."),
  addNote: onCase("acknowledge", "Add the note", "It stays with the case."),
  shelve: onCase("shelve", "Shelve", "Silences it for a time. It comes back sooner if it gets worse.", () => [field("For", "hours", SHELVES)]),
  unshelve: onCase("unshelve", "Unshelve", "Makes it active again."),
  close: onCase("close", "Close the alarm", "Ends the case now, with all of its alarms.", ({ verdicts }) => [verdictField(verdicts)]),
  relearn: ({ machine, report, revision }) =>
    open(machine, {
      kind: "relearn",
      about: { revision },
      verb: "Relearn",
      subject: "relearn the baseline",
      help: "What comes next is taken as normal. Do this after a rebuild or a moved sensor, and only on a sound machine. To end an alarm, close it instead.",
      fields: [field("Sensor", "target", [["", "All"], ...(report?.channels ?? []).map(({ name }) => [name, name])], false)],
    }),
  changeBearing: ({ machine, bearings, revision }, only) =>
    open(machine, {
      kind: "change_bearing",
      about: { revision },
      verb: "Record the change",
      subject: "a bearing was changed",
      help: "Its alarms end, and its baseline and life start again. How the old one ended improves the next forecast.",
      fields: [
        field("Bearing", "target", only ? [[only, only]] : [["", "Choose"], ...bearings.map((name) => [name, name])]),
        field("The old one", "failed", [["", "Choose"], ["yes", "had failed"], ["no", "was removed early"]]),
      ],
    }),
};
