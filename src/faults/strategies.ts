import { amnesia } from "./strategies/amnesia.js";
import { equivocate } from "./strategies/equivocate.js";
import { flood } from "./strategies/flood.js";
import { forge } from "./strategies/forge.js";
import { invalidBlock } from "./strategies/invalid-block.js";
import { silent } from "./strategies/silent.js";
import { withhold } from "./strategies/withhold.js";
import type { Strategy } from "./strategy.js";
import type { StrategyName } from "./strategy-names.js";

export const STRATEGIES: Record<StrategyName, Strategy> = {
  silent,
  equivocate,
  withhold,
  amnesia,
  "invalid-block": invalidBlock,
  forge,
  flood,
  // Each copy is honest. The simulator runs two with one key.
  twins: () => ({}),
};
