import type { NodeId, Round, ValueId } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import type { Relay, Signed, SignedVote } from "../../wire/messages.js";
import type { Committee } from "../committee.js";
import { Book } from "../message-log.js";

export const ROUNDS_AHEAD = 2;
/** Two conflicting messages are evidence enough. */
export const PER_SLOT = 2;

/**
 * Bounds what one sender can make a node hold at one height.
 *
 * Signers with more than f power include a correct node, so they *vouch* for their round or their value, and the
 * bounds give way. Every certificate vouches for itself, so none is ever refused.
 */
export class Admission {
  readonly book = new Book();
  private vouchedRound: Round = 0;

  constructor(private readonly committee: Committee) {}

  /** For a message that is not yet in the book. `round` is the replica's. */
  admits(message: Signed, round: Round): boolean {
    if (message.round > this.lastRound(round)) return false;
    const slot = this.book.slot(message);
    if (slot.length < PER_SLOT) return true;
    // The block behind a certificate gets in, however many others its proposer sent first.
    if (message.type !== "proposal" || !message.block) return false;
    if (slot.some((held) => held.id === message.id && held.type === "proposal" && held.block)) return false;
    return this.committee.protocol.votes.some((type) =>
      this.vouch(this.book.votes(type, message.round).filter(({ id }) => id === message.id)),
    );
  }

  /**
   * The relayed votes that are new and within bounds, or none if one of them fails `verify`.
   * Every vote that vouches is either in the book or among those verified here.
   */
  admitRelay({ round: relayRound, votes }: Relay, round: Round, verify: (vote: SignedVote) => boolean): SignedVote[] {
    const roundVouched = this.vouch(votes);
    if (relayRound > this.lastRound(round) && !roundVouched) return [];
    const vouchedValues = new Set<ValueId | null>();
    for (const [id, group] of groupByValue(votes)) if (this.vouch(group)) vouchedValues.add(id);

    const taken = new Book();
    const fresh = votes.filter((vote) => {
      if (this.book.has(vote) || taken.has(vote)) return false;
      if (this.book.slot(vote).length + taken.slot(vote).length >= PER_SLOT && !vouchedValues.has(vote.id))
        return false;
      taken.add(vote);
      return true;
    });
    if (!fresh.every(verify)) return [];
    for (const vote of fresh) this.book.add(vote);
    if (roundVouched) this.vouchedRound = Math.max(this.vouchedRound, relayRound);
    return fresh;
  }

  private lastRound(round: Round): Round {
    return Math.max(round, this.vouchedRound) + ROUNDS_AHEAD;
  }

  private vouch(votes: readonly { from: NodeId }[]): boolean {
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
