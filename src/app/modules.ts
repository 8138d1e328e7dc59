import { pathToFileURL } from "node:url";
import { InputError, messageOf } from "../base/errors.js";
import type { AppContext, Application, CreateApplication, Generate } from "./application.js";
import { createCounter } from "./counter.js";
import { createKeyValueStore } from "./kv.js";
import { type CompiledFiles, importTypeScript, isTypeScript } from "./typescript.js";

export const BUILT_IN_APPS = new Map<string, CreateApplication>([
  ["counter", createCounter],
  ["kv", createKeyValueStore],
]);

export interface AppModule {
  readonly create: CreateApplication;
  readonly generate: Generate | undefined;
}

interface Exports {
  readonly default?: unknown;
  readonly generate?: unknown;
}

/** Simulated nodes share a thread, and so a module. */
const loaded = new Map<string, Promise<AppModule>>();

/** `app` is a built-in name or an absolute path. */
export function loadModule(app: string, compiled: CompiledFiles = {}): Promise<AppModule> {
  const builtIn = BUILT_IN_APPS.get(app);
  if (builtIn) return Promise.resolve({ create: builtIn, generate: undefined });
  const module = loaded.get(app) ?? importModule(app, compiled);
  loaded.set(app, module);
  return module;
}

export async function createApplication(app: string, { create }: AppModule, context: AppContext): Promise<Application> {
  let application: Application | undefined;
  try {
    application = await create(context);
  } catch (error) {
    throw failure(app, `start on node ${context.node}`, error);
  }
  if (typeof application?.apply === "function" && typeof application === "object") return application;
  throw notAnApplication(app);
}

async function importModule(app: string, compiled: CompiledFiles): Promise<AppModule> {
  let outer: Exports | undefined;
  try {
    outer = (await (isTypeScript(app) ? importTypeScript(app, compiled) : import(pathToFileURL(app).href))) as Exports;
  } catch (error) {
    throw failure(app, "load", error);
  }
  // The default export of a CommonJS module is its whole `exports`, in which `tsc` puts a `default` of its own.
  const inner = outer?.default as Exports | undefined;
  const create = typeof inner === "function" ? inner : inner?.default;
  const generate = outer?.generate ?? inner?.generate;
  if (typeof create !== "function") throw notAnApplication(app);
  if (isClass(create))
    throw new InputError(`app: ${app} exports a class. Default-export (context) => new YourClass(context) instead.`);
  if (generate !== undefined && typeof generate !== "function")
    throw new InputError(`app: ${app} exports a generate that is not a function. Export generate(index, context).`);
  return { create: create as CreateApplication, generate: generate as Generate | undefined };
}

function isClass(create: object): boolean {
  return /^class[\s{]/.test(Function.prototype.toString.call(create));
}

function notAnApplication(app: string): InputError {
  return new InputError(
    `app: ${app} is not an application. Default-export a function that returns an object with an apply method.`,
  );
}

function failure(app: string, step: string, error: unknown): InputError {
  const [cause] = messageOf(error).split("\n");
  const place = placeOf(error);
  return new InputError(`app: ${app} failed to ${step} (${cause}${place ? `, at ${place}` : ""}). Mend the module.`);
}

/** The innermost file and line of the stack that is the user's own. */
function placeOf(error: unknown): string | undefined {
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  const places = stack.matchAll(/(?:^ +at (?:async )?(?:.*? \()?|^)((?:file:|\/|[A-Z]:).*?:\d+)(?::\d+\)?)?$/gm);
  const isForeign = /[\\/]node_modules[\\/]|[\\/]dist[\\/](workers[\\/]\w+\.cjs|src[\\/])/;
  return [...places].map(([, place = ""]) => place).find((place) => !isForeign.test(place));
}
