import { InputError } from "../base/errors.js";
import { parseDocument } from "../input/document.js";
import { parseInput } from "../input/parse.js";
import { quote } from "../input/suggest.js";
import { readScenario, withAbsolutePaths } from "../scenario/file.js";
import { preloadLatencyFile } from "../scenario/placement.js";
import { flagOf, KEY_NAMES, ScenarioSchema, type Settings } from "../scenario/schema.js";
import { type Flags, warnOnce } from "./io.js";

/** Only the first part of a path such as `faults[0].at` is a flag. */
export const asFlag = (path: string) => path.replace(/^\w+/, flagOf);

export async function settingsFromFlags(flags: Flags): Promise<Settings> {
  const given: Record<string, unknown> = Object.fromEntries(KEY_NAMES.map((key) => [key, flags[key]]));
  if (typeof given.faults === "string") given.faults = [await parseDocument(given.faults, "--faults")].flat();
  if (typeof given.appOptions === "string") given.appOptions = await parseAppOptions(given.appOptions);
  return withTableLoaded(withAbsolutePaths(parseInput(ScenarioSchema, given, asFlag, warnOnce), process.cwd()));
}

/** Only JSON will do. YAML would take `size=5` for text, and `{size:5}`, as a shell leaves it, for a key with no value. */
async function parseAppOptions(text: string): Promise<unknown> {
  const json = (await import("../input/json.js")).parseJson(text, "--app-options");
  if ("value" in json) return json.value;
  throw new InputError(
    `--app-options: ${quote(text)} is not JSON (${json.problem}). Write it like '{"accounts": 100}', with the quotes.`,
  );
}

/** Flags override the file. */
export async function settingsFrom(scenario: string | undefined, flags: Flags): Promise<Settings> {
  const fromFile = scenario === undefined ? {} : await readScenario(scenario, warnOnce);
  return withTableLoaded({ ...fromFile, ...(await settingsFromFlags(flags)) });
}

/** The latency table is read with the rest of the input, while Ctrl-C still ends the process at once. */
async function withTableLoaded(settings: Settings): Promise<Settings> {
  if (settings.latencyMatrix) await preloadLatencyFile(settings.latencyMatrix, warnOnce);
  return settings;
}
