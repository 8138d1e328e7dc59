/** JSON-RPC 2.0 with CometBFT's codes and messages. */

import { messageOf } from "../../base/errors.js";
import { SERVER_LIMITS } from "../limits.js";
import { InvalidParams, type Params, paramsFromJson, type Signature } from "./params.js";

export type Id = string | number | null;

export interface Method {
  readonly signature: Signature;
  /** Whether it changes anything. */
  readonly writes?: boolean;
  /** Whether a call may begin before the last has ended. Its answer must be small, and calls must take effect in order. */
  readonly overlaps?: boolean;
  /** Whatever it throws is an internal error, as in CometBFT. */
  run(params: Params<Signature>, id: Id): unknown;
}

export type Methods = Readonly<Record<string, Method>>;

export interface Answer {
  readonly text: string;
  readonly failed: boolean;
}

const ERRORS = {
  parse: { code: -32700, message: "Parse error. Invalid JSON" },
  invalidRequest: { code: -32600, message: "Invalid Request" },
  methodNotFound: { code: -32601, message: "Method not found" },
  invalidParams: { code: -32602, message: "Invalid params" },
  internal: { code: -32603, message: "Internal error" },
  server: { code: -32000, message: "Server error" },
} as const;

/** A subscription repeats its id in every event. */
const LONGEST_ID = 256;

export function method<const Each extends Signature>(
  signature: Each,
  run: (params: Params<Each>, id: Id) => unknown,
): Method {
  return { signature, run: run as Method["run"] };
}

export function methodNamed(methods: Methods, name: unknown): Method | undefined {
  return typeof name === "string" && Object.hasOwn(methods, name) ? methods[name] : undefined;
}

export function errorText(id: Id, kind: keyof typeof ERRORS, data?: string): string {
  return JSON.stringify({ jsonrpc: "2.0", id, error: { ...ERRORS[kind], data } });
}

/** `result` is JSON already, so that an event is encoded once for all of its subscribers. */
export function resultText(id: Id, result: string): string {
  return `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"result":${result}}`;
}

export async function call(chosen: Method, id: Id, readParams: () => Params<Signature>): Promise<Answer> {
  try {
    return { text: resultText(id, JSON.stringify(await chosen.run(readParams(), id))), failed: false };
  } catch (error) {
    const kind = error instanceof InvalidParams ? "invalidParams" : "internal";
    return { text: errorText(id, kind, messageOf(error)), failed: true };
  }
}

/** The calls in a message, which holds one or a batch, or else the answer to a message that cannot be read. */
export function parseMessage(text: string): { calls: Record<string, unknown>[] } | { refusal: string } {
  const refuse = (why: string) => ({ refusal: errorText(null, "parse", `error unmarshaling request: ${why}`) });
  let message: unknown;
  try {
    message = JSON.parse(text);
  } catch (error) {
    return refuse(messageOf(error));
  }
  if (valuesIn(message) > SERVER_LIMITS.jsonValues) {
    const why = `the request is over the limit of ${SERVER_LIMITS.jsonValues} JSON values. Split it.`;
    return { refusal: errorText(null, "invalidRequest", why) };
  }
  const calls = Array.isArray(message) ? message : [message];
  if (!calls.every((each) => typeof each === "object" && each !== null && !Array.isArray(each)))
    return refuse("a request must be an object");
  // A call without an id is a notification. CometBFT neither answers one nor carries it out.
  return { calls: calls.filter(({ id }) => id !== undefined && id !== null) };
}

/** It stops counting once it is past the limit. */
function valuesIn(message: unknown): number {
  const values = [message];
  for (const value of values) {
    if (typeof value !== "object" || value === null) continue;
    for (const inner of Object.values(value)) if (values.push(inner) > SERVER_LIMITS.jsonValues) return values.length;
  }
  return values.length;
}

/**
 * A batch's answers, in order, a few at a time. No call begins until the answers before it have been taken, except that
 * calls that may overlap begin together. A batch of submissions thus costs the node one message, and not one each.
 */
export async function* answerBatch(
  methods: Methods,
  calls: readonly Record<string, unknown>[],
): AsyncGenerator<string[]> {
  const overlaps = (index: number) => methodNamed(methods, calls[index]?.method)?.overlaps;
  for (let start = 0, end = 1; start < calls.length; start = end++) {
    while (overlaps(start) && overlaps(end)) end++;
    yield await Promise.all(calls.slice(start, end).map((each) => answerCall(methods, each)));
  }
}

export async function answerCall(methods: Methods, { id, method, params }: Record<string, unknown>): Promise<string> {
  if (typeof id !== "number" && !(typeof id === "string" && id.length <= LONGEST_ID))
    return errorText(null, "invalidRequest", `an id must be a number, or a string of up to ${LONGEST_ID} characters`);
  const chosen = methodNamed(methods, method);
  if (!chosen) return errorText(id, "methodNotFound");
  return (await call(chosen, id, () => paramsFromJson(chosen.signature, params))).text;
}
