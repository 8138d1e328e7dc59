import * as v from "valibot";
import { InputError } from "../base/errors.js";
import { fold, quote, suggest } from "./suggest.js";

/** Says where a key came from, given its path such as `faults[2].at`: a file, a flag or an option. */
export type Locate = (path: string) => string;

export const inFile =
  (source: string): Locate =>
  (path) =>
    path ? `${source}: ${path}` : source;

/** Checks the input against a schema, forgiving the spelling of keys. Throws one line about the first fault. */
export function parseInput<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
  locate: Locate,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, withCanonicalKeys(schema, input, "", locate), { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = (issue.path ?? []).reduce((parent, { key }) => childPath(parent, key), "");
  throw new InputError(`${locate(path)}: ${explain(issue)}`);
}

function explain(issue: v.BaseIssue<unknown>): string {
  if (issue.kind !== "schema") return issue.message;
  if (issue.input === undefined) return "it is missing. Add it.";
  return `${quote(issue.input)} will not do. Give ${issue.type === "array" ? "a list" : "keys with values"}.`;
}

function childPath(parent: string, key: unknown): string {
  if (typeof key === "number") return `${parent}[${key}]`;
  return parent ? `${parent}.${String(key)}` : String(key);
}

interface Shape {
  readonly type: string;
  readonly wrapped?: Shape;
  readonly item?: Shape;
  readonly entries?: Record<string, Shape>;
}

function withCanonicalKeys(shape: Shape, input: unknown, path: string, locate: Locate): unknown {
  const { wrapped, item, entries } = shape;
  // In YAML, a key with nothing after it is null.
  if (wrapped) {
    return shape.type === "optional" && input === null && wrapped.type !== "nullable"
      ? undefined
      : withCanonicalKeys(wrapped, input, path, locate);
  }
  if (item && Array.isArray(input)) {
    return input.map((each, index) => withCanonicalKeys(item, each, childPath(path, index), locate));
  }
  if (!entries || typeof input !== "object" || input === null) return input;
  if (Array.isArray(input)) throw new InputError(`${locate(path)}: ${quote(input)} is a list. Give keys with values.`);

  const known = Object.keys(entries);
  const output: Record<string, unknown> = {};
  for (const [given, value] of Object.entries(input)) {
    if (value === undefined) continue;
    const key = Object.hasOwn(entries, given) ? given : known.find((name) => fold(name) === fold(given));
    const entry = key === undefined ? undefined : entries[key];
    if (key === undefined || !entry) {
      throw new InputError(`${locate(path)}: unknown key ${quote(given)}. ${suggest(given, known)}`);
    }
    if (key in output) throw new InputError(`${locate(childPath(path, key))}: it is given twice. Keep one.`);
    output[key] = withCanonicalKeys(entry, value, childPath(path, key), locate);
  }
  return output;
}
