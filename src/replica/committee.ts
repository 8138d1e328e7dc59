import type { NodeId, Protocol, Round, Thresholds } from "../consensus/types.js";
import { proposerRotation, totalPower } from "../consensus/validators.js";

/** The validators of a chain, and the protocol they run. */
export interface Committee {
  readonly protocol: Protocol;
  readonly powers: readonly number[];
  readonly thresholds: Thresholds;
  proposer(height: number, round: Round): NodeId;
}

export function createCommittee(protocol: Protocol, powers: readonly number[], maxFaulty: number): Committee {
  return {
    protocol,
    powers,
    thresholds: protocol.thresholds(totalPower(powers), maxFaulty),
    proposer: proposerRotation(powers),
  };
}

export function peersOf({ powers }: Committee, self: NodeId): NodeId[] {
  return [...powers.keys()].filter((node) => node !== self);
}
