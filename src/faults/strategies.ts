import { amnesia } from "./strategies/amnesia.js";
import { censor } from "./strategies/censor.js";
import { equivocate } from "./strategies/equivocate.js";
import { exhaust } from "./strategies/exhaust.js";
import { flood } from "./strategies/flood.js";
import { forge } from "./strategies/forge.js";
import { invalidBlock } from "./strategies/invalid-block.js";
import { leech } from "./strategies/leech.js";
import { silent } from "./strategies/silent.js";
import { stuff } from "./strategies/stuff.js";
import { substitute } from "./strategies/substitute.js";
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
  substitute,
  censor,
  leech,
  exhaust,
  stuff,
  // Each copy is honest. The simulator runs two with one key.
  twins: () => ({}),
};
