/** What `explore` does unless it is told otherwise. `--help` prints these, so this file imports nothing. */
export const EXPLORE_DEFAULTS = {
  durationMs: 10_000,
  /** A search of Algorithm 1 as printed ends at its first failure, so it is given longer to find one. */
  asPrintedDurationMs: 60_000,
  seed: 1,
  level: "both",
  protocol: "fast",
} as const;
