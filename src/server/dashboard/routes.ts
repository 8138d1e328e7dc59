import { readFileSync } from "node:fs";
import { extname } from "node:path";
import { inspect } from "node:util";
import express, { type Request } from "express";
import { InputError } from "../../base/errors.js";
import { packagePath } from "../../base/paths.js";
import type { Endpoint } from "../endpoint.js";
import { SERVER_LIMITS } from "../limits.js";
import { shownTxs } from "./shown-txs.js";
import type { BlockDetail, State } from "./snapshot.js";
import type { DashboardControls, DashboardSource } from "./source.js";

const FILES = { "/": "index.html", "/main.js": "main.js", "/style.css": "style.css", "/icon.svg": "icon.svg" };

/** The page may load its own files and call its own server, and nothing else. No text can become markup or script. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

/** However many pages are open, the source is asked for its state no more often than this. */
const FRESH_MS = 200;
const MOST_ANSWER_CHARACTERS = 4096;

export function serveDashboard(endpoint: Endpoint, source: DashboardSource): void {
  const { routes, access } = endpoint;
  for (const [path, file] of Object.entries(FILES)) {
    routes.get(path, (_, response) => {
      response.set({ "Content-Security-Policy": CONTENT_SECURITY_POLICY, "Referrer-Policy": "same-origin" });
      response.type(extname(file)).send(pageFile(file));
    });
  }

  const controls = source.controls ? (access.needsToken ? "token" : "open") : "none";
  const state = shared(async () => JSON.stringify({ ...(await source.snapshot()), controls } satisfies State));
  routes.get("/api/state", async (_, response) => {
    response.type("json").send(await state());
  });
  routes.get("/api/block", async (request, response) => {
    const height = heightIn(request);
    const [timeline, txs] = await Promise.all([source.timeline(height), source.transactions(height)]);
    const detail: BlockDetail = { height, timeline, txs: txs ? shownTxs(txs) : null, txCount: txs?.length ?? 0 };
    response.json(detail);
  });
  if (source.controls) serveControls(endpoint, source.controls);
}

/** Sends a browser that opens a node's address on to the dashboard, which outlives the node. */
export function redirectToDashboard(node: Endpoint, dashboard: Endpoint): void {
  node.routes.get("/", (request, response, next) => {
    if (request.url !== "/" || !request.headers.accept?.includes("text/html")) next();
    else response.redirect(`//${request.hostname}:${dashboard.port}/`);
  });
}

function serveControls({ routes, requireToken }: Endpoint, controls: DashboardControls): void {
  const json = express.json({ limit: SERVER_LIMITS.bodyBytes });
  const control = (name: string, answer: (body: Record<string, unknown>) => Promise<object>) =>
    routes.post(`/api/${name}`, requireToken, json, async ({ body }, response) => {
      if (body === undefined) throw new InputError("the request has no JSON body. Send one, as application/json.");
      response.json(await answer(body));
    });

  control("submit", ({ tx }) => {
    if (typeof tx !== "string") throw new InputError('the transaction is not text. Send it like {"tx": "a=1"}.');
    return controls.submit(tx);
  });
  control("query", async ({ request, node }) => {
    if (node !== undefined && typeof node !== "number")
      throw new InputError("node is not a number. Give a node's id, or leave it out.");
    return { answer: answerText(await controls.query(request, node)) };
  });
  control("inject", (event) => controls.inject(event).then(() => ({})));
  control("scenario", async () => ({ file: await controls.scenarioFile() }));
}

/** An application may answer with what JSON cannot hold, such as a bigint or bytes. */
function answerText(answer: unknown): string {
  const text = answer === undefined ? "There is no value." : inspect(answer, { depth: 6 });
  return text.length > MOST_ANSWER_CHARACTERS ? `${text.slice(0, MOST_ANSWER_CHARACTERS)}…` : text;
}

function heightIn({ query: { height } }: Request): number {
  if (typeof height === "string" && /^[1-9]\d{0,9}$/.test(height)) return Number(height);
  throw new InputError("the height is not a whole number from 1 up. Ask like /api/block?height=12.");
}

const pageFiles = new Map<string, Buffer>();

function pageFile(name: string): Buffer {
  const content = pageFiles.get(name) ?? readFileSync(packagePath("dist", "dashboard", name));
  pageFiles.set(name, content);
  return content;
}

/** Gives every caller the same result, from when it is asked for until it is `FRESH_MS` old. */
function shared<T>(fetch: () => Promise<T>): () => Promise<T> {
  let current: Promise<T> | undefined;
  const expire = () => {
    current = undefined;
  };
  return () => {
    current ??= fetch().finally(() => setTimeout(expire, FRESH_MS).unref());
    return current;
  };
}
