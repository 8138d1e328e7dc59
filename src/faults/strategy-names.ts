/** The names are kept apart from the strategies themselves, so that a cluster of correct nodes never loads those. */
export const STRATEGY_NAMES = [
  "silent",
  "equivocate",
  "withhold",
  "amnesia",
  "invalid-block",
  "forge",
  "flood",
  "substitute",
  "censor",
  "leech",
  "exhaust",
  "stuff",
  "twins",
] as const;

export type StrategyName = (typeof STRATEGY_NAMES)[number];
