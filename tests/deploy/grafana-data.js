// Puts a query's frames through a panel's transformations and overrides, with Grafana's own code. For a browser.
import * as grafana from "@grafana/data";
import { lastValueFrom } from "rxjs";

/**
 * @typedef {object} Panel The parts of a panel's JSON that act on its data.
 * @property {grafana.DataTransformerConfig[]} [transformations]
 * @property {grafana.FieldConfigSource} fieldConfig
 * @property {{sortBy?: {displayName: string, desc: boolean}[]}} options
 */

// Grafana's app fills the registries of transformations and options. In @grafana/data they are empty.
grafana.standardTransformersRegistry.setInit(() =>
  Object.values(grafana.standardTransformers)
    .filter((each, index, all) => all.findIndex(({ id }) => id === each.id) === index)
    .map((transformation) => ({
      id: transformation.id,
      name: transformation.name,
      transformation,
      editor: () => null,
      imageDark: "",
      imageLight: "",
    })),
);

/**
 * Every standard option, and the panel's own that it sets.
 * @param {grafana.FieldConfigSource} fieldConfig
 */
function optionsOf({ defaults, overrides }) {
  const own = [
    ...Object.keys(defaults.custom ?? {}).map((path) => `custom.${path}`),
    ...overrides.flatMap(({ properties }) => properties.map(({ id }) => id)).filter(isCustom),
  ];
  return new grafana.FieldConfigOptionsRegistry(() =>
    [...Object.values(grafana.FieldConfigProperty), ...new Set(own)].map((id) => ({
      id,
      name: id,
      path: id.replace("custom.", ""),
      isCustom: isCustom(id),
      process: grafana.identityOverrideProcessor,
      shouldApply: ({ type }) => type !== grafana.FieldType.time,
      editor: () => null,
      override: () => null,
    })),
  );
}

/** @param {string} id */
const isCustom = (id) => id.startsWith("custom.");

/**
 * A table's rows come in its order.
 * @param {Panel} panel
 * @param {grafana.DataFrame} frame
 */
function sorted(panel, frame) {
  const [by] = panel.options.sortBy ?? [];
  if (!by) return frame;
  const index = frame.fields.findIndex((field) => grafana.getFieldDisplayName(field, frame) === by.displayName);
  if (index < 0) throw new Error(`no column "${by.displayName}" to sort by`);
  return grafana.sortDataFrame(frame, index, by.desc);
}

/**
 * @param {grafana.Field} field
 * @param {string} name
 */
function described(field, name) {
  const cells = field.values.map((value) => /** @type {grafana.DisplayProcessor} */ (field.display)(value));
  return {
    name,
    config: field.config,
    values: field.values,
    texts: cells.map(grafana.formattedValueToString),
    colours: cells.map(({ color }) => color),
  };
}

/**
 * The fields as the panel would draw them, and the overrides that matched no field.
 * @param {Panel} panel
 * @param {grafana.DataFrameDTO[]} answer
 */
async function prepare(panel, answer) {
  const { transformations = [], fieldConfig } = panel;
  const data = await lastValueFrom(grafana.transformDataFrame(transformations, answer.map(grafana.toDataFrame)));
  const frames = grafana.applyFieldOverrides({
    data,
    fieldConfig,
    fieldConfigRegistry: optionsOf(fieldConfig),
    replaceVariables: (text) => text,
    theme: grafana.createTheme(),
    timeZone: "utc",
  });
  const unmatched = fieldConfig.overrides.filter(({ matcher }) => {
    const matches = grafana.getFieldMatcher(matcher);
    return !frames.some((frame) => frame.fields.some((field) => matches(field, frame, frames)));
  });
  return {
    frames: frames
      .map((frame) => sorted(panel, frame))
      .map((frame) => frame.fields.map((field) => described(field, grafana.getFieldDisplayName(field, frame, frames)))),
    unmatched,
  };
}

Object.assign(globalThis, { prepare });
