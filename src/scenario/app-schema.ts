/** The keys that name an application and configure it. */
import { fileURLToPath } from "node:url";
import * as v from "valibot";
import { LIMITS } from "../base/limits.js";
import { spellingOf } from "../input/spelling.js";
import * as is from "../input/values.js";

export const AppSchema = is.value({ type: "string" }, (input) => {
  if (isInline(input)) {
    throw new is.Refusal(
      "is an inline application, but each node runs on a thread of its own, to which code cannot be sent. Default-export it from a module, give that module's path, and pass its settings in appOptions.",
    );
  }
  const name = input instanceof URL ? input.href : input;
  if (typeof name !== "string" || name === "") {
    throw new is.Refusal("will not do. Give counter, kv or the path of a module.");
  }
  return name.startsWith("file:///") ? fileURLToPath(name) : name;
});

function isInline(input: unknown): boolean {
  if (typeof input === "function") return true;
  return typeof input === "object" && input !== null && !Array.isArray(input) && !(input instanceof URL);
}

/** Any JSON, `null` too. Its keys and its text are the user's, so they are copied as they are. */
export const AppOptionsSchema = v.nullable(
  v.pipe(
    v.unknown(),
    v.rawTransform(({ dataset, addIssue, NEVER }): unknown => {
      const fault = jsonFault(dataset.value, "", 1);
      if (!fault) return JSON.parse(JSON.stringify(dataset.value));
      addIssue({ message: `${fault}. Use JSON: plain objects, arrays, strings, finite numbers, booleans and null.` });
      return NEVER;
    }),
  ),
);

/** Says what in the value JSON would lose or change. */
function jsonFault(value: unknown, path: string, depth: number, written?: string): string | undefined {
  const subject = path ? `its ${path}` : "it";
  if (value === null || typeof value === "string" || typeof value === "boolean") return undefined;
  if (typeof value === "number") {
    if (!Number.isFinite(value)) return `${subject} is ${value}`;
    return wasRounded(value, written)
      ? `${subject} would be rounded to ${value}, unless it is put in quotes`
      : undefined;
  }
  if (value === undefined) return `${subject} is undefined`;
  if (typeof value !== "object") return `${subject} is a ${typeof value}`;
  if (depth > LIMITS.nesting) return `it contains itself, or is nested over ${LIMITS.nesting} deep`;
  const isList = Array.isArray(value);
  // A test runner's objects may come from another realm, with another `Object`.
  const prototype = Object.getPrototypeOf(value);
  if (!isList && prototype !== null && Object.getPrototypeOf(prototype) !== null)
    return `${subject} is of the class ${value.constructor?.name}`;
  for (const [key, child] of isList ? value.entries() : Object.entries(value)) {
    if (child === undefined && !isList) continue;
    const childPath = isList ? `${path}[${key}]` : path ? `${path}.${key}` : String(key);
    const fault = jsonFault(child, childPath, depth + 1, spellingOf(value, key));
    if (fault) return fault;
  }
  return undefined;
}

/** Whether a whole number in a document, such as a balance or an id, had more digits than a number can hold. */
function wasRounded(value: number, written: string | undefined): boolean {
  return written !== undefined && /^[-+]?\d+$/.test(written) && BigInt(written) !== BigInt(value);
}
