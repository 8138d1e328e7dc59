import * as v from "valibot";
import { type Locate, parseInput } from "../../input/parse.js";
import * as is from "../../input/values.js";
import { LAST_PORT, type ListenSettings, resolveListenOptions } from "../../server/listen-options.js";

const ListenSchema = v.strictObject({
  port: v.optional(is.integer(0, LAST_PORT)),
  listen: v.optional(is.text()),
  allowOrigins: v.optional(v.array(is.text())),
  txIndex: v.optional(is.boolean()),
  allowHosts: v.optional(v.array(is.text())),
  token: v.optional(is.text()),
});

export function parseListenOptions(options: unknown, locate: Locate = (path) => path || "options") {
  return parseInput(ListenSchema, options, locate);
}

/** Each node takes a port, and the dashboard one more. */
export function listenSettings(options: unknown, nodes: number): ListenSettings {
  return resolveListenOptions(parseListenOptions(options), nodes + 1);
}
