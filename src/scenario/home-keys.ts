/** The scenario keys on which all validators must agree, beyond who they are. They go in the genesis file. */
export const GENESIS_KEYS = ["signedTxs", "blockTxs", "snapshotEvery", "appOptions"] as const;

/** The scenario keys that each validator may choose for itself, in its home's configuration. */
export const LOCAL_KEYS = [
  "app",
  "appTimeout",
  "crypto",
  "poolSize",
  "pipeline",
  "earlyTimeouts",
  "emptyBlocks",
  "mempoolSize",
  "txTimeout",
  "timeoutPropose",
  "timeoutPrecommit",
  "repairInterval",
  "retainBlocks",
] as const;
