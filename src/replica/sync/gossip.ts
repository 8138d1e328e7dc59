/** The paper assumes gossip. We provide it on demand: a stuck node says what it has, and its peers send the rest. */

import type { NodeId, Round } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import { frameLimits } from "../../wire/frame-limits.js";
import type { HeldVotes, SignedProposal, SignedVote, Status, WireMessage } from "../../wire/messages.js";
import type { Committee } from "../committee.js";
import { groupByValue } from "../inbox/sender-limits.js";
import type { Instance } from "../instance.js";

const LARGE_BLOCK_BYTES = 2 ** 16;

export function statusOf(instance: Instance, from: NodeId, { protocol, powers }: Committee): Omit<Status, "bulk"> {
  const { round } = instance.core.state;
  const { statusEntries } = frameLimits(powers.length);
  const rounds = [round, ...instance.justifyingRounds()];
  const votes = rounds.flatMap((held) =>
    protocol.votes.flatMap((type) =>
      [...groupByValue(instance.log.votes(type, held))].map(([id, group]) => ({
        type,
        round: held,
        id,
        voters: bitmapOf(group, powers.length),
      })),
    ),
  );
  return {
    type: "status",
    from,
    height: instance.height,
    round,
    votes: votes.slice(0, statusEntries),
    proposals: proposalsFor(instance, rounds)
      .map(({ round, id }) => ({ round, id }))
      .slice(0, statusEntries),
  };
}

/** What this node holds and a peer at the same height lacks. Votes go first, because they can lift the peer's limit on proposals. */
export function missingFrom(status: Status, instance: Instance, committee: Committee, self: NodeId): WireMessage[] {
  const { protocol, powers } = committee;
  const rounds = [...new Set([...instance.justifyingRounds(), status.round, instance.core.state.round])].sort(
    (a, b) => a - b,
  );
  const missing: WireMessage[] = [];
  for (const round of rounds) {
    for (const voteType of protocol.votes) {
      const votes = instance.log.votes(voteType, round).slice(0, frameLimits(powers.length).relayedVotes);
      // The whole round goes, not just the gaps: only together can the votes lift the peer's bounds.
      if (votes.some((vote) => !isHeld(vote, status.votes))) {
        missing.push({ type: "relay", voteType, height: instance.height, round, votes });
      }
    }
  }
  for (const proposal of proposalsFor(instance, rounds)) {
    const peerHasIt = status.proposals.some(({ round, id }) => round === proposal.round && id === proposal.id);
    if (!peerHasIt && (proposal.from === self || isWorthPassingOn(proposal, instance, committee)))
      missing.push(proposal);
  }
  return missing;
}

/**
 * A faulty proposer can show any block to one node, and must not make it send megabytes to all the others. A large block
 * matters to them only once it has the votes to be valid. Until then, a correct proposer sends its own again.
 */
function isWorthPassingOn(
  { id, block }: SignedProposal,
  { log }: Instance,
  { powers, thresholds }: Committee,
): boolean {
  return (block?.length ?? 0) <= LARGE_BLOCK_BYTES || powerOf(powers, log.votersFor(id)) >= thresholds.valid;
}

/** Those of the given rounds, and the one that carried the valid block, which a re-proposal only names. */
function proposalsFor(instance: Instance, rounds: readonly Round[]) {
  const proposals = rounds.flatMap((round) => instance.log.proposals(round));
  const carrier = instance.carrierOf(instance.core.state.valid.id);
  return [...new Set(carrier ? [...proposals, carrier] : proposals)];
}

function bitmapOf(votes: readonly SignedVote[], nodes: number): Uint8Array {
  const bits = new Uint8Array(Math.ceil(nodes / 8));
  for (const { from } of votes) bits[from >> 3] = (bits[from >> 3] ?? 0) | (1 << (from & 7));
  return bits;
}

function isHeld({ type, round, id, from }: SignedVote, held: readonly HeldVotes[]): boolean {
  const voters = held.find((entry) => entry.type === type && entry.round === round && entry.id === id)?.voters;
  return ((voters?.[from >> 3] ?? 0) & (1 << (from & 7))) !== 0;
}
