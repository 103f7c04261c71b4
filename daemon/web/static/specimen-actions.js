// The dialogs that start and end a test, make a note, and reset a stop request.

import { open as openDialog } from "./actions.js";
import { h } from "./dom.js";

/** @typedef {Record<string, string>} Form */

const open = /** @type {(machine: string, dialog: object) => void} */ (openDialog);

/**
 * @param {string} label
 * @param {string} tag
 * @param {object} properties
 * @param {string[][]} [options] Pairs of a value and its words.
 */
function labelled(label, tag, properties, options = []) {
  const choices = options.map(([value, text]) => h("option", { value }, text));
  return h("label", label, h(tag, properties, choices));
}

/** @param {string} text A KEY=VALUE on each line. */
function conditionsOf(text) {
  /** @type {Map<string, string>} */
  const conditions = new Map();
  for (const line of text.split("\n").filter((each) => each.trim())) {
    const [key, ...value] = line.split("=");
    if (!value.length) throw new RangeError(`"${line.trim()}" is not KEY=VALUE, such as load_n=3500`);
    if (conditions.has(key.trim())) throw new RangeError(`"${key.trim()}" is given twice`);
    conditions.set(key.trim(), value.join("=").trim());
  }
  return Object.fromEntries(conditions);
}

/**
 * The form begins with the conditions of the last test, since most of them stay.
 * @param {string} machine
 * @param {string[]} bearings
 * @param {Record<string, string>} last
 */
export function startTest(machine, bearings, last) {
  const value = Object.entries(last)
    .map((pair) => pair.join("="))
    .join("\n");
  const specimens = [["", "All bearings"], ...bearings.map((name) => [name, name])];
  open(machine, {
    kind: "start_test",
    verb: "Start the test",
    subject: "a new specimen",
    help: "Hours, baselines and alarms start afresh, and any stop request ends.",
    fields: [
      labelled("The test's name", "input", { name: "target", required: true, maxLength: 100, pattern: "\\S(.*\\S)?" }),
      labelled("Conditions, one a line", "textarea", {
        name: "conditions",
        rows: 3,
        placeholder: "load_n=3500",
        value,
      }),
      ...(bearings.length > 1 ? [labelled("The specimen", "select", { name: "bearing" }, specimens)] : []),
    ],
    more: (/** @type {Form} */ form) => ({
      conditions: conditionsOf(form.conditions),
      bearings: form.bearing ? [form.bearing] : [],
    }),
  });
}

/**
 * @param {string} machine
 * @param {string} name
 */
export function endTest(machine, name) {
  const results = [
    ["", "Choose"],
    ["yes", "has failed"],
    ["no", "has not failed: the test is suspended"],
  ];
  open(machine, {
    kind: "end_test",
    verb: "End the test",
    subject: name,
    help: "The note is kept as the reason. With none, a stop request that stands is the reason.",
    fields: [
      // So that a dialog left open cannot end the next test.
      h("input", { type: "hidden", name: "target", value: name }),
      labelled("The specimen", "select", { name: "failed", required: true }, results),
    ],
  });
}

/** @param {string} machine */
export function makeNote(machine) {
  const help = "Such as an oil sample or a regreasing. It is kept in the history, and with the running test.";
  open(machine, { kind: "note", verb: "Keep the note", subject: "a note", help });
}

/** @param {string} machine */
export function resetStop(machine) {
  const help = "The rig's controller is told that it may run. The request comes back if its criterion is met again.";
  open(machine, { kind: "reset_stop", verb: "Reset", subject: "reset the stop request", help });
}
