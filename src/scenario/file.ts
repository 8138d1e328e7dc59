import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { BUILT_IN_APPS } from "../app/modules.js";
import { InputError } from "../base/errors.js";
import { packagePath } from "../base/paths.js";
import { parseDocument } from "../input/document.js";
import { inFile, parseInput } from "../input/parse.js";
import { fold, suggest } from "../input/suggest.js";
import { readText, type Warn } from "../input/text.js";
import { KEY_NAMES, ScenarioSchema, type Settings } from "./schema.js";

export function readyScenarios(): string[] {
  return readdirSync(packagePath("scenarios")).map((file) => file.replace(/\.yaml$/, ""));
}

/** Reads a YAML or JSON file, or a ready scenario by name. A file of that name wins. */
export async function readScenario(nameOrPath: string, warn?: Warn): Promise<Settings> {
  const path = locate(nameOrPath);
  const document = await parseDocument(readText(path, warn), path, KEY_NAMES);
  // Editors use $schema to find the JSON Schema.
  if (typeof document === "object" && document !== null) Reflect.deleteProperty(document, "$schema");
  return withAbsolutePaths(parseInput(ScenarioSchema, document, inFile(path), warn), dirname(path));
}

export function withAbsolutePaths(settings: Settings, base: string): Settings {
  const { app, dataDir, latencyMatrix } = settings;
  const absolute = { ...settings };
  if (app) absolute.app = BUILT_IN_APPS.has(app.toLowerCase()) ? app.toLowerCase() : resolve(base, app);
  if (dataDir) absolute.dataDir = resolve(base, dataDir);
  if (latencyMatrix) absolute.latencyMatrix = resolve(base, latencyMatrix);
  return absolute;
}

function locate(nameOrPath: string): string {
  if (/[./\\]/.test(nameOrPath) || (existsSync(nameOrPath) && !statSync(nameOrPath).isDirectory())) return nameOrPath;
  const names = readyScenarios();
  const name = names.find((ready) => fold(ready) === fold(nameOrPath));
  if (name) return packagePath("scenarios", `${name}.yaml`);
  throw new InputError(
    `${JSON.stringify(nameOrPath)} is neither a file nor a ready scenario. ${suggest(nameOrPath, names)}`,
  );
}
