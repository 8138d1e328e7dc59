import type { StrategyName } from "../faults/strategy-names.js";

/** Milliseconds, or text with a unit such as `"50ms"` or `"1.5s"`. */
export type Time = number | string;

interface LinkOptions {
  /** One-way delay. */
  delay?: Time | undefined;
  /** An extra delay, drawn for each message between 0 and this. */
  jitter?: Time | undefined;
  /** The share of messages lost: `0.2` or `"20%"`. */
  loss?: number | string | undefined;
  /** The share of messages delivered twice. */
  duplicate?: number | string | undefined;
  /** Each node's uplink: bytes a second, or text such as `"100Mbit"`. */
  bandwidth?: number | string | undefined;
}

interface LinkEnds {
  from?: number | readonly number[] | undefined;
  to?: number | readonly number[] | undefined;
}

/** Something that happens to a cluster. */
export type FaultOptions =
  | { crash: number | readonly number[] }
  | { restart: number | readonly number[] }
  | { pause: number | readonly number[]; for: Time }
  /** Nodes in no group form one more. */
  | { partition: readonly (readonly number[])[] }
  /** One way only. */
  | { cut: LinkEnds }
  | { network: LinkOptions & LinkEnds }
  /** Undoes every partition, cut and network event. */
  | { heal: true }
  /** From now on, the client generates this many transactions a second. 0 stops it. */
  | { rate: number | string }
  /** The client submits this text as a transaction. */
  | { submit: string };

/** A scenario as users write it. docs/scenarios.md describes each key. */
export interface ScenarioOptions extends LinkOptions {
  name?: string | undefined;
  description?: string | undefined;
  nodes?: number | undefined;
  powers?: readonly number[] | undefined;
  maxFaulty?: number | undefined;
  protocol?: "fast" | "classic" | undefined;
  pipeline?: boolean | undefined;
  earlyTimeouts?: boolean | undefined;
  emptyBlocks?: boolean | undefined;
  runtime?: "threads" | "processes" | undefined;
  heights?: number | undefined;
  duration?: Time | undefined;
  warmup?: Time | undefined;
  seed?: number | undefined;
  crypto?: "auto" | "native" | "sodium" | "node" | "noble" | undefined;
  verify?: "pool" | "inline" | "shared" | undefined;
  poolSize?: number | undefined;
  blockTxs?: number | undefined;
  txSize?: number | string | undefined;
  rate?: number | undefined;
  signedTxs?: boolean | undefined;
  mempoolSize?: number | undefined;
  txTimeout?: Time | undefined;
  latencyMatrix?: string | undefined;
  regions?: string | undefined;
  timeoutPropose?: Time | undefined;
  timeoutPrecommit?: Time | undefined;
  repairInterval?: Time | undefined;
  stallTimeout?: Time | undefined;
  byzantine?: Readonly<Record<number, StrategyName>> | string | undefined;
  allowUnsafe?: boolean | undefined;
  faults?: readonly ({ at: Time } & FaultOptions)[] | undefined;
  /** `"counter"`, `"kv"`, or the path or file URL of a module. */
  app?: string | { readonly href: string } | undefined;
  /** Any JSON. The application sees it as `context.options`. */
  appOptions?: unknown;
  appTimeout?: Time | undefined;
  dataDir?: string | undefined;
  snapshotEvery?: number | undefined;
  retainBlocks?: number | undefined;
  signatures?: "modelled" | "real" | undefined;
  signCost?: Time | undefined;
  verifyCost?: Time | undefined;
}
