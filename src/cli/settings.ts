import { parseDocument } from "../input/document.js";
import { parseInput } from "../input/parse.js";
import { readScenario, withAbsolutePaths } from "../scenario/file.js";
import { flagOf, KEY_NAMES, ScenarioSchema, type Settings } from "../scenario/schema.js";
import type { Flags } from "./io.js";

/** Only the first part of a path such as `faults[0].at` is a flag. */
export const asFlag = (path: string) => path.replace(/^\w+/, flagOf);

export async function settingsFromFlags(flags: Flags): Promise<Settings> {
  const given: Record<string, unknown> = Object.fromEntries(KEY_NAMES.map((key) => [key, flags[key]]));
  if (typeof given.faults === "string") given.faults = [await parseDocument(given.faults, "--faults")].flat();
  return withAbsolutePaths(parseInput(ScenarioSchema, given, asFlag), process.cwd());
}

/** Flags override the file. */
export async function settingsFrom(scenario: string | undefined, flags: Flags): Promise<Settings> {
  return { ...(scenario === undefined ? {} : await readScenario(scenario)), ...(await settingsFromFlags(flags)) };
}
