// The reader's units. Data always comes in Hz, g peak, mm/s RMS and µm RMS.

import { figure, menu } from "./dom.js";

const CHOICES = {
  frequency: ["Frequency in", [["Hz", "Hz"], ["CPM", "CPM"]]],
  velocity: ["Units", [["mm/s", "mm/s, µm"], ["in/s", "in/s, mils"]]],
  amplitude: ["Amplitude", [["usual", "Usual"], ["rms", "RMS"], ["peak", "Peak"]]],
};
const MM_PER_IN = 25.4;

// A report that is opened from a mail may be denied any storage.
function remembered(change) {
  try {
    if (change) localStorage.units = JSON.stringify(change);
    return JSON.parse(localStorage.units) ?? {};
  } catch {
    return change ?? {};
  }
}

let [configured, preferred] = [{}, remembered()];

/** The config's hold until the reader chooses. */
export function adoptUnits(units) {
  configured = units;
}

function unitChoice(key) {
  const allowed = CHOICES[key][1].map(([value]) => value);
  return [preferred[key], configured[key], allowed[0]].find((value) => allowed.includes(value));
}

/** Changes with any choice, so that a zoom in the old units is dropped. */
export const unitsKey = () => Object.keys(CHOICES).map(unitChoice).join();

export function unitMenus() {
  const change = (key) => (value) => {
    preferred = remembered({ ...preferred, [key]: value });
    dispatchEvent(new Event("units"));
  };
  return Object.entries(CHOICES).map(([key, [label, options]]) => menu(label, options, unitChoice(key), change(key)));
}

/** From "Hz", "g", "mm/s" or "µm": the factor, and the name of the unit that it gives. */
export function scale(unit) {
  const amplitude = unitChoice("amplitude");
  if (unit === "Hz") return unitChoice("frequency") === "CPM" ? [60, "CPM"] : [1, "Hz"];
  if (unit === "g") return amplitude === "rms" ? [Math.SQRT1_2, "g RMS"] : [1, "g peak"];
  const [factor, name] = unitChoice("velocity") === "in/s" ? [1 / MM_PER_IN, unit === "µm" ? "mils" : "in/s"] : [1, unit];
  return amplitude === "peak" ? [factor * Math.SQRT2, `${name} peak`] : [factor, `${name} RMS`];
}

export const unitName = (unit) => scale(unit)[1];
export const inUnits = (value, unit, digits) => figure(value == null ? null : value * scale(unit)[0], digits);
export const withUnit = (value, unit, digits) => `${inUnits(value, unit, digits)} ${unitName(unit)}`;

function measureWords({ values, unit, joint }) {
  if (scale(unit)[0] === 1) return `${values.join(joint)} ${unit}`;
  return `${values.map((value) => inUnits(value, unit)).join(joint)} ${unitName(unit)}`;
}

/** A sentence, with its measures in the reader's units. */
export const said = (sentence) => sentence.map((part) => (part.unit ? measureWords(part) : part)).join("");
export const messageOf = ({ sentence = [], message }) => said(sentence) || message;
