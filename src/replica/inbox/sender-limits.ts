import type { NodeId, Round, ValueId } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import type { Relay, Signed, SignedVote } from "../../wire/messages.js";
import type { Committee } from "../committee.js";
import { MessageLog } from "../message-log.js";

export const ROUNDS_AHEAD = 2;
/** Two conflicting messages are evidence enough. */
export const PER_SLOT = 2;

/**
 * Bounds what one sender can make a node hold at one height.
 *
 * Signers with more than f power include a correct node, so the limits give way to their round and their value.
 * Every certificate has that much power, so none is ever refused.
 */
export class SenderLimits {
  readonly log = new MessageLog();
  /** The highest round with verified votes from more than f power. */
  private backedRound: Round = 0;

  constructor(private readonly committee: Committee) {}

  /** For a message that is not yet in the log. `round` is the replica's. */
  admits(message: Signed, round: Round): boolean {
    if (message.round > this.lastRound(round)) return false;
    const slot = this.log.slot(message);
    if (slot.length < PER_SLOT) return true;
    // The block behind a certificate gets in, however many others its proposer sent first.
    if (message.type !== "proposal" || !message.block) return false;
    if (slot.some((held) => held.id === message.id && held.type === "proposal" && held.block)) return false;
    return this.isBacked(message);
  }

  /** Whether more than f power has voted for the proposal in its round. */
  isBacked({ round, id }: Signed): boolean {
    return this.committee.protocol.votes.some((type) =>
      this.claimsOverF(this.log.votes(type, round).filter((vote) => vote.id === id)),
    );
  }

  /**
   * The relayed votes that are new and within bounds, or none if one of them fails `verify`. They are taken however their
   * signer has treated this node: leaving a round may need its vote, which others have counted already.
   *
   * Every vote that lifts a limit is either in the log or among those verified here. They are verified value by value,
   * so a false claim to a certificate ends the work after that one value.
   */
  admitRelay({ round: relayRound, votes }: Relay, round: Round, verify: (vote: SignedVote) => boolean): SignedVote[] {
    const taken = new MessageLog();
    const fresh: SignedVote[] = [];
    for (const group of groupByValue(votes).values()) {
      const backed = this.claimsOverF(group);
      for (const vote of group) {
        if (this.log.has(vote) || taken.has(vote)) continue;
        const slotIsFull = this.log.slot(vote).length + taken.slot(vote).length >= PER_SLOT;
        if (!backed && slotIsFull) continue;
        taken.add(vote);
        fresh.push(vote);
      }
    }
    const roundBacked = this.claimsOverF([...fresh, ...votes.filter((vote) => this.log.slot(vote).length > 0)]);
    if (relayRound > this.lastRound(round) && !roundBacked) return [];
    if (!fresh.every(verify)) return [];
    for (const vote of fresh) this.log.add(vote);
    if (roundBacked) this.backedRound = Math.max(this.backedRound, relayRound);
    return fresh;
  }

  private lastRound(round: Round): Round {
    return Math.max(round, this.backedRound) + ROUNDS_AHEAD;
  }

  /** Counts the signers that the votes name. It proves nothing until those votes have been verified. */
  private claimsOverF(votes: readonly { from: NodeId }[]): boolean {
    return powerOf(this.committee.powers, new Set(votes.map(({ from }) => from))) > this.committee.thresholds.faulty;
  }
}

export function groupByValue(votes: readonly SignedVote[]): Map<ValueId | null, SignedVote[]> {
  const groups = new Map<ValueId | null, SignedVote[]>();
  for (const vote of votes) {
    const group = groups.get(vote.id);
    if (group) group.push(vote);
    else groups.set(vote.id, [vote]);
  }
  return groups;
}
