import { LIMITS } from "../base/limits.js";
import type { Round, TimeoutKind } from "../consensus/types.js";

/** In milliseconds. The timeouts are those of round 0. */
export interface Timing {
  readonly timeoutPropose: number;
  readonly timeoutPrecommit: number;
  readonly repairInterval: number;
}

/**
 * Each round adds half the base value. The propose timeout gains that of the precommit timeout on top, so that
 * Lemma 4's propose(r) > 2Δ + precommit(r) comes to hold whatever the base values are.
 */
export function timeoutMs({ timeoutPropose, timeoutPrecommit }: Timing, kind: TimeoutKind, round: Round): number {
  if (kind === "propose")
    return Math.min(timeoutPropose + (round * (timeoutPropose + timeoutPrecommit)) / 2, LIMITS.timeMs);
  return Math.min(timeoutPrecommit + (round * timeoutPrecommit) / 2, LIMITS.timeMs / 2);
}

/**
 * Timeouts that follow a one-way delay which is measured as the node runs. They gain what the defaults would have had
 * for that delay. `steps` is the number of steps in a round.
 */
export function adaptiveTiming(base: Timing, steps: number, delayMs: () => number): Timing {
  return {
    get timeoutPropose() {
      return base.timeoutPropose + 4 * delayMs();
    },
    get timeoutPrecommit() {
      return base.timeoutPrecommit + 2 * delayMs();
    },
    get repairInterval() {
      return base.repairInterval + (steps + 1) * delayMs();
    },
  };
}

/** How long an inbox may sit on votes: well short of any timer that would notice them missing. */
export function holdMs({ timeoutPrecommit, repairInterval }: Timing): number {
  return Math.min(timeoutPrecommit, repairInterval) / 2;
}
