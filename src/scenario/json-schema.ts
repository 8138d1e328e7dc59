import { toJsonSchema } from "@valibot/to-json-schema";
import { DEFAULTS } from "./defaults.js";
import { describeKey, KEY_NAMES, ScenarioSchema } from "./schema.js";

/** The JSON Schema for editors. It describes the usual spelling of a scenario, and the reader accepts more than that. */
export function scenarioJsonSchema(): object {
  const {
    properties = {},
    required: _,
    ...schema
  } = toJsonSchema(ScenarioSchema, {
    typeMode: "input",
    overrideAction: ({ valibotAction, jsonSchema }) =>
      "metadata" in valibotAction ? { ...jsonSchema, ...(valibotAction.metadata as object) } : undefined,
  });
  const described = KEY_NAMES.map((key) => [
    key,
    { description: describeKey(key, DEFAULTS), ...(properties[key] as object) },
  ]);
  return {
    title: "fast-tendermint scenario",
    ...schema,
    properties: { $schema: { type: "string" }, ...Object.fromEntries(described) },
  };
}
