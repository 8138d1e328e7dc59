import type { Random } from "../../base/random.js";
import { PROTOCOLS, type ProtocolName } from "../../consensus/protocols.js";
import type { NodeId } from "../../consensus/types.js";
import { mostFaulty, totalPower } from "../../consensus/validators.js";
import type { Space } from "./level.js";

/**
 * Most runs have the fewest nodes that tolerate one fault, where quorums overlap the least. The others have nodes to
 * spare, or tolerate two faults.
 */
const SIZES: Record<ProtocolName, readonly number[]> = {
  fast: [6, 6, 6, 6, 6, 7, 7, 7, 10, 11],
  classic: [4, 4, 4, 5, 5, 7],
};

export interface Participants {
  readonly nodes: readonly NodeId[];
  /** This is `undefined` when all nodes have the same power. */
  readonly powers: number[] | undefined;
  readonly byzantine: readonly NodeId[];
}

/** Draws the nodes of a run. The Byzantine nodes usually have all the power that they may have. */
export function drawParticipants(random: Random, { protocol, nodes: size }: Space): Participants {
  const nodes = [...Array(size ?? random.pick(SIZES[protocol])).keys()];
  const unequal = random.chance(0.2);
  const powers = nodes.map(() => (unequal ? 1 + random.below(3) : 1));
  const faulty = mostFaulty(PROTOCOLS[protocol], totalPower(powers));
  let spare = random.chance(0.8) ? faulty : random.below(faulty);
  const byzantine: NodeId[] = [];
  for (const node of random.shuffled(nodes)) {
    const power = powers[node] ?? 0;
    if (power > spare) continue;
    spare -= power;
    byzantine.push(node);
  }
  return { nodes, powers: unequal ? powers : undefined, byzantine };
}
