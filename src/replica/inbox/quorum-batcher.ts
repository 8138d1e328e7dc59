import type { NodeId, ValueId } from "../../consensus/types.js";
import type { Signed, SignedVote } from "../../wire/messages.js";
import { TYPE_CODES } from "../../wire/signing.js";
import type { Committee } from "../committee.js";

/**
 * Batches one height's votes, so that in the good case the replica wakes once for a quorum and not once for each vote.
 *
 * While all messages are for one value in round 0, the replica needs to hear only when the votes of one type, with
 * its own, make a quorum. Until then they are held; those that come after are surplus, and are not even verified.
 * Anything else ends the shortcut for this height.
 */
export class QuorumBatcher {
  /** Verified, and not yet handed on. */
  held: Signed[] = [];
  /** When the oldest held or surplus vote arrived. */
  waitingSinceMs: number | undefined;
  /** Unverified votes, at most one for each signer and type. */
  private readonly surplus = new Map<number, SignedVote>();
  private readonly power = { prevote: 0, precommit: 0 };
  private readonly needed: number;
  private value: ValueId | undefined;
  private goodCase = true;

  constructor(
    private readonly committee: Committee,
    self: NodeId,
  ) {
    this.needed = committee.thresholds.quorum - (committee.powers[self] ?? 0);
  }

  /** Sets the vote aside unverified, if the replica should be able to do without it. */
  setAside(vote: SignedVote): boolean {
    if (!this.fitsGoodCase(vote) || this.power[vote.type] < this.needed) return false;
    this.surplus.set(vote.from * 3 + TYPE_CODES[vote.type], vote);
    return true;
  }

  /** Adds a verified message to `held`, and says whether the replica needs that batch now. */
  add(message: Signed): "release" | "wait" {
    this.held.push(message);
    this.goodCase = this.fitsGoodCase(message);
    if (!this.goodCase || message.id === null) return "release";
    this.value = message.id;
    if (message.type === "proposal") return "release";
    this.power[message.type] += this.committee.powers[message.from] ?? 0;
    return this.power[message.type] >= this.needed ? "release" : "wait";
  }

  get inGoodCase(): boolean {
    return this.goodCase;
  }

  leaveGoodCase(): void {
    this.goodCase = false;
  }

  get hasSurplus(): boolean {
    return this.surplus.size > 0;
  }

  takeSurplus(): SignedVote[] {
    const votes = [...this.surplus.values()];
    this.surplus.clear();
    return votes;
  }

  private fitsGoodCase({ round, id }: Signed): boolean {
    return this.goodCase && round === 0 && id !== null && id === (this.value ?? id);
  }
}
