/** The one schema that every flag, file and library option goes through. */
import * as v from "valibot";
import { LIMITS } from "../base/limits.js";
import { PROTOCOL_NAMES } from "../consensus/protocols.js";
import { BACKEND_NAMES } from "../crypto/backends.js";
import { STRATEGY_NAMES, type StrategyName } from "../faults/strategy-names.js";
import { quote } from "../input/suggest.js";
import { TRANSACTIONS } from "../input/units.js";
import * as is from "../input/values.js";
import { AppOptionsSchema, AppSchema } from "./app-schema.js";
import { FaultEventSchema, LINK_SCHEMAS } from "./fault-schema.js";
import type { ScenarioOptions } from "./options.js";

/** Splits a map, or text such as `4:silent,5:equivocate`, into pairs of a node and its strategy. */
function strategyPairs(input: unknown): unknown[][] {
  if (typeof input === "string") {
    const pairs = input.split(/[,;]/).filter((pair) => !/^(none)?$/i.test(pair.trim()));
    return pairs.map((pair) => pair.split(/[:=]/));
  }
  if (typeof input === "object" && input !== null && !Array.isArray(input)) return Object.entries(input);
  throw new is.Refusal("will not do. Write it like 5:equivocate.");
}

const byzantine = is.value({ type: ["object", "string"], additionalProperties: { enum: STRATEGY_NAMES } }, (input) => {
  const strategies: Record<number, StrategyName> = {};
  for (const [node, strategy, ...extra] of strategyPairs(input)) {
    const id = /^\s*\d{1,9}\s*$/.test(String(node)) ? Number(node) : undefined;
    if (id === undefined || strategy === undefined || extra.length > 0) {
      throw new is.Refusal("will not do. Write it like 5:equivocate.");
    }
    if (id in strategies) throw new is.Refusal(`names node ${id} twice. Give each node one strategy.`);
    try {
      strategies[id] = is.readChoice(strategy, STRATEGY_NAMES);
    } catch (error) {
      throw new is.Refusal(`names the strategy ${quote(strategy)}, which ${(error as Error).message}`);
    }
  }
  return strategies;
});

function regionEntries(input: unknown): unknown[] {
  const pairsOf = (entry: unknown) =>
    typeof entry === "object" && entry !== null && !Array.isArray(entry)
      ? Object.entries(entry).map((pair) => pair.join(":"))
      : [entry];
  if (typeof input === "object" && input !== null) return [input].flat().flatMap(pairsOf);
  return String(input).split(/[,;]/);
}

/** Regions are kept as text such as `us-east-1:4,eu-west-1:2`. A map or a list is turned into that. */
const regions = is.value({ type: ["string", "object", "array"] }, (input) => {
  const parts = regionEntries(input)
    .map((entry) =>
      String(entry)
        .toLowerCase()
        .split(":")
        .map((piece) => piece.trim())
        .join(":"),
    )
    .filter(Boolean);
  if (parts.length > 0 && parts.every((part) => /^[^:,;[\]]+(:[1-9]\d{0,3})?$/.test(part))) return parts.join(",");
  throw new is.Refusal("will not do. Write it like us-east-1:4,eu-west-1:2.");
});

const key = <Schema extends v.GenericSchema>(schema: Schema, argument: string, help: string) => ({
  schema,
  argument,
  help,
});

/**
 * `argument` names a flag's value in `--help`, and is empty for a switch. A default that is a fixed value belongs in
 * `DEFAULTS`, from which `describeKey` adds it to the help.
 */
export const KEYS = {
  name: key(is.text(), "text", "a title for summaries and reports"),
  description: key(is.text(), "text", "what the scenario shows"),
  protocol: key(is.choice(PROTOCOL_NAMES), "name", "fast or classic"),
  nodes: key(is.integer(1, LIMITS.simulatedNodes, "node nodes validator validators"), "n", "number of validators"),
  powers: key(is.integers(1, LIMITS.totalPower), "list", "voting powers, such as 3,1,1,1,1,1 (default equal)"),
  maxFaulty: key(is.integer(0), "f", "faulty power to tolerate (default the most possible)"),
  pipeline: key(is.boolean(), "", "propose the next block before this one is decided"),
  earlyTimeouts: key(is.boolean(), "", "do not wait out a round that cannot decide"),
  emptyBlocks: key(is.boolean(), "", "go on deciding blocks while no client's transaction waits"),
  runtime: key(is.choice(["threads", "processes"]), "name", "threads, or processes that talk over libp2p on loopback"),
  heights: key(is.integer(1, 2 ** 30, "height heights block blocks"), "n", "stop after this many heights"),
  duration: key(
    is.time(1, { slipBelowMs: 500 }),
    "time",
    "stop after this long; with heights there is no limit unless this is set",
  ),
  warmup: key(is.time(0, { slipBelowMs: 100 }), "time", "run this long before measuring starts"),
  seed: key(is.integer(0), "n", "keys, load and faults derive from it"),
  crypto: key(
    is.choice(["auto", ...BACKEND_NAMES]),
    "name",
    "native, sodium, node or noble; auto takes the fastest that loads",
  ),
  verify: key(is.choice(["pool", "inline", "shared"]), "mode", "where signatures are checked: pool, inline or shared"),
  poolSize: key(is.integer(1, 256, "thread threads"), "n", "pool threads (default from the cores)"),
  blockTxs: key(is.integer(0, 500_000, TRANSACTIONS), "n", "most transactions in a block; 0 makes empty blocks"),
  txSize: key(is.byteSize(16, LIMITS.txBytes), "bytes", "size of a generated transaction"),
  rate: key(is.perSecond(LIMITS.rate), "tx/s", "open-loop load (default off: run and simulate then fill every block)"),
  signedTxs: key(is.boolean(), "", "transactions carry a signature that every validator checks"),
  mempoolSize: key(is.integer(1, 1e7, TRANSACTIONS), "n", "most undecided transactions"),
  txTimeout: key(
    is.time(1, { slipBelowMs: 100 }),
    "time",
    "how long a transaction that the application passes over keeps waiting",
  ),
  delay: key(LINK_SCHEMAS.delay, "time", "one-way delay on every link"),
  jitter: key(LINK_SCHEMAS.jitter, "time", "extra delay, drawn for each message between 0 and this"),
  loss: key(LINK_SCHEMAS.loss, "share", "share of messages lost, such as 0.2 or 20%"),
  duplicate: key(LINK_SCHEMAS.duplicate, "share", "share of messages delivered twice"),
  bandwidth: key(LINK_SCHEMAS.bandwidth, "rate", "each node's uplink, such as 100Mbit or 10MB"),
  latencyMatrix: key(
    is.text(),
    "file",
    "round-trip ms between regions, as JSON or CSV (default an estimate from distance)",
  ),
  regions: key(regions, "list", "places nodes in order, such as us-east-1:4,eu-west-1:2"),
  timeoutPropose: key(is.time(1, { slipBelowMs: 10 }), "time", "propose timeout of round 0 (default derived)"),
  timeoutPrecommit: key(is.time(1, { slipBelowMs: 10 }), "time", "precommit timeout of round 0 (default derived)"),
  repairInterval: key(
    is.time(1, { slipBelowMs: 10 }),
    "time",
    "how long a node makes no progress before it asks its peers (default derived)",
  ),
  stallTimeout: key(
    is.time(1, { slipBelowMs: 100 }),
    "time",
    "how long without a decision counts as stalled (default derived)",
  ),
  byzantine: key(byzantine, "list", `such as 5:equivocate; strategies: ${STRATEGY_NAMES.join(", ")}`),
  allowUnsafe: key(is.boolean(), "", "allow more Byzantine power than f"),
  faults: key(v.array(FaultEventSchema), "yaml", "timed events, such as '[{at: 1s, crash: 2}]'"),
  app: key(AppSchema, "module", "counter, kv or the path of a JavaScript or TypeScript module"),
  appOptions: key(AppOptionsSchema, "json", "any JSON, which the application sees as context.options"),
  appTimeout: key(is.time(1, { slipBelowMs: 100 }), "time", "how long a call to the application may take"),
  dataDir: key(is.text(), "dir", "where chains are kept (default none: they end with the run)"),
  snapshotEvery: key(
    is.integer(1, 2 ** 30, "height heights block blocks"),
    "n",
    "heights between snapshots (default by the size of the blocks and the state)",
  ),
  retainBlocks: key(
    is.integer(1, 2 ** 30, "height heights block blocks"),
    "n",
    "prune the log, and keep at least this many blocks (default no pruning)",
  ),
  signatures: key(is.choice(["modelled", "real"]), "kind", "simulation only: modelled or real"),
  signCost: key(is.time(), "time", "simulation only: virtual time that a signature takes (default 0)"),
  verifyCost: key(is.time(), "time", "simulation only: virtual time that a verification takes (default 0)"),
} satisfies Record<keyof ScenarioOptions, unknown>;

export type ScenarioKey = keyof typeof KEYS;
export const KEY_NAMES = Object.keys(KEYS) as ScenarioKey[];

type Entries = { [Key in ScenarioKey]: v.OptionalSchema<(typeof KEYS)[Key]["schema"], undefined> };

export const ScenarioSchema = v.strictObject(
  Object.fromEntries(KEY_NAMES.map((name) => [name, v.optional(KEYS[name].schema)])) as Entries,
);

/** A scenario in which each key has been checked by itself, and no default has been filled in yet. */
export type Settings = v.InferOutput<typeof ScenarioSchema>;

/** Writes a time as a flag would take it. */
export function timeAsFlag(ms: number): string {
  if (ms === 0) return "0";
  return ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`;
}

/** A key's help, with its value among the given defaults if it has one there. */
export function describeKey(name: ScenarioKey, defaults: Settings): string {
  const { argument, help } = KEYS[name];
  const value = defaults[name];
  if (value === undefined) return help;
  return `${help} (default ${argument === "time" ? timeAsFlag(Number(value)) : value})`;
}

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}
