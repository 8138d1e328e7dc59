import type { LinkRule, LinkSelector } from "../faults/network.js";
import type { StrategyName } from "../faults/strategy-names.js";

export type Fault =
  | { crash: number[] }
  | { restart: number[] }
  | { pause: number[]; for: number }
  | { partition: number[][] }
  | { cut: LinkSelector }
  | { network: LinkRule }
  | { heal: true }
  | { rate: number }
  | { submit: string };

export type FaultEvent = { at: number } & Fault;

/** A scenario with every default filled in. Times are milliseconds. It is valid as options, and so runs again. */
export interface Scenario {
  name?: string;
  description?: string;
  protocol: "fast" | "classic";
  nodes: number;
  powers: number[];
  maxFaulty: number;
  pipeline: boolean;
  earlyTimeouts: boolean;
  emptyBlocks?: boolean;
  /** A simulation ignores it. */
  runtime: "threads" | "processes";
  heights?: number;
  duration?: number;
  warmup: number;
  seed: number;
  crypto: "auto" | "native" | "sodium" | "node" | "noble";
  verify: "pool" | "inline" | "shared";
  /** Absent from a simulation that does not set it. */
  poolSize?: number;
  blockTxs: number;
  txSize: number;
  rate?: number;
  signedTxs: boolean;
  mempoolSize: number;
  txTimeout: number;
  delay: number;
  jitter: number;
  loss: number;
  duplicate: number;
  /** Bytes a second. */
  bandwidth?: number;
  latencyMatrix?: string;
  regions?: string;
  timeoutPropose: number;
  timeoutPrecommit: number;
  repairInterval: number;
  stallTimeout: number;
  byzantine: Record<number, StrategyName>;
  allowUnsafe: boolean;
  faults: FaultEvent[];
  app: string;
  appOptions?: unknown;
  appTimeout: number;
  dataDir?: string;
  snapshotEvery?: number;
  retainBlocks?: number;
  signatures?: "modelled" | "real";
  signCost?: number;
  verifyCost?: number;
}
