import type { Random } from "../../base/random.js";
import { PROTOCOLS, type ProtocolName } from "../../consensus/protocols.js";
import type { NodeId } from "../../consensus/types.js";
import { mostFaulty, totalPower } from "../../consensus/validators.js";
import type { Space } from "./level.js";

/** Mostly the tightest size, where the margins are thinnest; then sizes with slack, and the next f. */
const SIZES: Record<ProtocolName, readonly number[]> = {
  fast: [6, 6, 6, 6, 6, 7, 7, 7, 10, 11],
  classic: [4, 4, 4, 5, 5, 7],
};

export interface Participants {
  readonly nodes: readonly NodeId[];
  /** Absent when they are equal. */
  readonly powers: number[] | undefined;
  readonly byzantine: readonly NodeId[];
}

/** Who takes part in a run. The Byzantine nodes usually have all the power that they may have. */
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
