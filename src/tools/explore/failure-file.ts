import { accessSync, constants, lstatSync, statSync, writeFileSync } from "node:fs";
import { dirname, format, parse } from "node:path";
import { InputError } from "../../base/errors.js";
import type { Failure } from "./level.js";

/** The directory is checked before the search, so that a failure is not found and then lost. */
export function checkDirectory(directory: string): void {
  let writable = false;
  try {
    accessSync(directory, constants.W_OK);
    writable = statSync(directory).isDirectory();
  } catch {}
  if (!writable) throw new InputError(`--out: no file can be written in ${directory}. Name one in another directory.`);
}

export function checkNewFile(path: string): void {
  checkDirectory(dirname(path));
  try {
    if (lstatSync(path, { throwIfNoEntry: false }) === undefined) return;
  } catch {
    throw new InputError(`--out: ${path} cannot be the name of a file. Choose another.`);
  }
  throw new InputError(`--out: ${path} exists already. Name a new file, or remove that one.`);
}

/** Never overwrites: a name that is taken gets a number. Returns the path that was used. */
export function saveFailure(path: string, { document }: Failure): string {
  const { dir, name, ext } = parse(path);
  for (let copy = 1; ; copy++) {
    const candidate = copy === 1 ? path : format({ dir, name: `${name}-${copy}`, ext });
    try {
      writeFileSync(candidate, toJson(document), { flag: "wx" });
      return candidate;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    }
  }
}

/** Writes one line for each key, step and fault. JSON is valid YAML, so the file may have either extension. */
function toJson(document: object): string {
  const lines = Object.entries(document).flatMap(([key, value]: [string, unknown]) => {
    if (value === undefined) return [];
    const long = Array.isArray(value) && typeof value[0] === "object";
    const text = long
      ? `[\n${value.map((item) => `    ${JSON.stringify(item)}`).join(",\n")}\n  ]`
      : JSON.stringify(value);
    return `  ${JSON.stringify(key)}: ${text}`;
  });
  return `{\n${lines.join(",\n")}\n}\n`;
}
