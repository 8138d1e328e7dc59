import { createProgram } from "../../src/cli/program.js";
import { parseInput } from "../../src/input/parse.js";
import { KEY_NAMES, ScenarioSchema } from "../../src/scenario/schema.js";

/** The scenario defaults that a command's help gives as values, rather than describes in words. */
export function defaultsInHelp(name) {
  const { options } = createProgram(async () => {}).commands.find((command) => command.name() === name);
  const stated = options
    .map((option) => [option.attributeName(), /\(default (\w+)\)$/.exec(option.description)?.[1]])
    .filter(([key, value]) => KEY_NAMES.includes(key) && value && !["derived", "equal", "auto"].includes(value));
  return parseInput(ScenarioSchema, Object.fromEntries(stated), (path) => path);
}
