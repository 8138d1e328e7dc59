import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { InputError, messageOf } from "../base/errors.js";
import type { AppContext, Application, CreateApplication } from "./application.js";
import { createCounter } from "./counter.js";
import { createKeyValueStore } from "./kv.js";

export const BUILT_IN_APPS = new Map<string, CreateApplication>([
  ["counter", createCounter],
  ["kv", createKeyValueStore],
]);

/** What tells one application from another: a built-in name, or a module's own text, without what it imports. */
export function codeOf(app: string): Uint8Array {
  return BUILT_IN_APPS.has(app) ? Buffer.from(app) : readFileSync(app);
}

/** `app` is a built-in name or an absolute path. */
export async function createApplication(app: string, context: AppContext): Promise<Application> {
  let application: Application | undefined;
  try {
    const create: unknown = BUILT_IN_APPS.get(app) ?? (await import(pathToFileURL(app).href)).default;
    if (typeof create === "function") application = await create(context);
  } catch (error) {
    const cause = messageOf(error).split("\n")[0];
    throw new InputError(`app: ${app} failed to start on node ${context.node} (${cause}). Mend the module.`);
  }
  if (typeof application?.apply === "function" && typeof application === "object") return application;
  throw new InputError(
    `app: ${app} is not an application. Default-export a function that returns an object with an apply method.`,
  );
}
