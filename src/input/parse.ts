import * as v from "valibot";
import { InputError } from "../base/errors.js";
import { spellingOf } from "./spelling.js";
import { matchName, quote, suggest } from "./suggest.js";
import type { Warn } from "./text.js";
import type { Reading } from "./values.js";

/** Says where a key came from, given its path such as `faults[2].at`: a file, a flag or an option. */
export type Locate = (path: string) => string;

/** A list of events may repeat one slip many times, and the first few hints say all there is to say. */
const MOST_HINTS = 5;

export const inFile =
  (source: string): Locate =>
  (path) =>
    path ? `${source}: ${path}` : source;

/** Checks the input against a schema, forgiving the spelling of keys. Throws one line about the first fault. */
export function parseInput<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
  locate: Locate,
  warn?: Warn,
): v.InferOutput<Schema> {
  const hints: string[] = [];
  const result = v.safeParse(schema, normalise(schema, input, "", { locate, hints }), { abortEarly: true });
  if (result.success) {
    for (const hint of hints) warn?.(hint);
    return result.output;
  }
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

/** The parts of a valibot schema that say what it contains. */
interface Shape extends Reading {
  readonly type: string;
  readonly wrapped?: Shape;
  readonly item?: Shape;
  readonly entries?: Record<string, Shape>;
  /** The schema of each value of a record. */
  readonly value?: Shape;
}

interface Context {
  readonly locate: Locate;
  readonly hints: string[];
}

/**
 * Copies the input with each key in the schema's spelling, and collects hints on the way. `written` is the input's text
 * in a document, if parsing changed it.
 */
function normalise(shape: Shape, input: unknown, path: string, context: Context, written?: string): unknown {
  const { wrapped, item, entries, value: recordValue } = shape;
  if (wrapped) {
    // In YAML, a key with nothing after it is null.
    const absent = shape.type === "optional" && input === null && wrapped.type !== "nullable";
    return absent ? undefined : normalise(wrapped, input, path, context, written);
  }
  if (typeof input !== "object" || input === null) {
    const given = written !== undefined && shape.wantsSpelling?.(written) ? written : input;
    const hint = context.hints.length < MOST_HINTS ? shape.hint?.(given) : undefined;
    if (hint) context.hints.push(`${context.locate(path)}: ${hint}`);
    return given;
  }

  const child = (of: Shape, value: unknown, key: string | number) =>
    normalise(of, value, childPath(path, key), context, spellingOf(input, key));
  if (item && Array.isArray(input)) return input.map((each, index) => child(item, each, index));
  // One event may stand for a list of one.
  if (item?.entries) return [child(item, input, 0)];
  if (recordValue) {
    return Object.fromEntries(Object.entries(input).map(([key, each]) => [key, child(recordValue, each, key)]));
  }
  return entries ? normaliseKeys(entries, input, path, context) : input;
}

function normaliseKeys(entries: Record<string, Shape>, input: object, path: string, context: Context): object {
  const { locate } = context;
  if (Array.isArray(input)) throw new InputError(`${locate(path)}: ${quote(input)} is a list. Give keys with values.`);
  const known = Object.keys(entries);
  const output: Record<string, unknown> = {};
  for (const [given, value] of Object.entries(input)) {
    if (value === undefined) continue;
    const key = matchName(given, known);
    const entry = key === undefined ? undefined : entries[key];
    if (key === undefined || !entry) {
      // YAML reads `{ at: 1,5s }` as the keys `at` and `5s`.
      const afterComma = value === null && /^\d/.test(given);
      const mend = afterComma
        ? "Between braces a comma ends a value, so put that number in quotes."
        : suggest(given, known);
      throw new InputError(`${locate(path)}: unknown key ${quote(given)}. ${mend}`);
    }
    if (key in output) throw new InputError(`${locate(childPath(path, key))}: it is given twice. Keep one.`);
    output[key] = normalise(entry, value, childPath(path, key), context, spellingOf(input, given));
  }
  return output;
}
