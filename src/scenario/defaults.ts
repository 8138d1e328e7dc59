import type { Settings } from "./schema.js";

/** The defaults that do not depend on other keys or on the machine. `--help` prints them from here. */
export const DEFAULTS = {
  protocol: "fast",
  nodes: 6,
  runtime: "threads",
  duration: 5000,
  warmup: 0,
  seed: 1,
  crypto: "auto",
  verify: "pool",
  blockTxs: 100,
  txSize: 250,
  mempoolSize: 50_000,
  txTimeout: 60_000,
  app: "counter",
  appTimeout: 10_000,
  signatures: "modelled",
} as const satisfies Settings;
