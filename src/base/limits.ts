const MIB = 2 ** 20;

/** docs/scenarios.md lists these. */
export const LIMITS = {
  threadNodes: 128,
  /** Under `runtime: processes`, where each takes over 100 MB. */
  processNodes: 32,
  simulatedNodes: 2000,
  totalPower: 2 ** 48,
  blockBytes: 4 * MIB,
  /** A full block, with the certificate of the largest cluster. */
  frameBytes: 4 * MIB + 256 * 1024,
  txBytes: MIB,
  /** Generated transactions a second. */
  rate: 1e7,
  mempoolBytes: 64 * MIB,
  snapshotBytes: 1024 * MIB,
  /** Heights and rounds fit a signed 32-bit integer. */
  height: 2 ** 31 - 1,
  /** A node that has decided it stands at the next, which must fit too. */
  lastHeight: 2 ** 31 - 2,
  /** Beyond this, setTimeout fires at once. */
  timeMs: 2 ** 31 - 1,
  fileBytes: 16 * MIB,
  /** YAML parses far more slowly than JSON. */
  yamlBytes: MIB,
  tableLines: 2 ** 20,
  nesting: 32,
} as const;

export const CHAIN_IS_FULL = `the chain has reached its last height, ${LIMITS.lastHeight}, and decides no more. Start a new one`;
