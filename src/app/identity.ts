import { readFileSync } from "node:fs";
import type { Hash } from "../crypto/backend.js";
import { BUILT_IN_APPS } from "./modules.js";

/** What tells one application from another: its name or its module's own text, without the imports, and its options. */
export function identityOf({ app, appOptions }: { app: string; appOptions?: unknown }, hash: Hash) {
  return {
    code: hash(BUILT_IN_APPS.has(app) ? Buffer.from(app) : readFileSync(app)),
    options: hashOfOptions(appOptions, hash),
  };
}

export function hashOfOptions(appOptions: unknown, hash: Hash): string {
  return hash(Buffer.from(JSON.stringify(appOptions ?? null, withSortedKeys)));
}

function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
