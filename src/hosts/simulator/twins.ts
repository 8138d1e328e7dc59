import { scramble } from "../../base/random.js";
import type { NodeId } from "../../consensus/types.js";
import type { Scenario } from "../../scenario/scenario.js";

/**
 * Twins are two honest copies of a node with one key. Each peer is linked to the first, the second or both, and the
 * links are drawn afresh about once a round. All twins split their peers in the same way, so they act together.
 */
export function twinIsLinked(scenario: Scenario, copy: number, peer: NodeId, nowMs: number): boolean {
  const epoch = Math.floor(nowMs / (scenario.timeoutPropose + scenario.timeoutPrecommit));
  const draw = (scramble(scramble(scramble(scenario.seed) + epoch) + peer) >>> 0) % 5;
  return draw === 4 || draw % 2 === copy;
}
