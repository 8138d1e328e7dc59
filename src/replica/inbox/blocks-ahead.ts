import { LIMITS } from "../../base/limits.js";
import type { NodeId } from "../../consensus/types.js";
import type { SignedProposal } from "../../wire/messages.js";
import type { Position } from "../interfaces.js";

/** The limit for a round that will probably never come. Each such block would be copied, held and collected for nothing. */
const UNLIKELY_ROUND_BYTES = 2 ** 18;

interface Held extends Position {
  readonly bytes: number;
}

/**
 * Bounds the blocks that one proposer can make a node hold for heights and rounds that it has not reached, to the size of
 * one full block. A correct proposer's turns are far apart, and repair brings a dropped block when its round comes.
 */
export class BlocksAhead {
  private readonly byProposer = new Map<NodeId, Held[]>();

  constructor(private readonly position: Readonly<Position>) {}

  hasRoomFor(proposal: SignedProposal): boolean {
    if (!proposal.block || !this.isAhead(proposal)) return true;
    const bytes = this.heldOf(proposal.from).reduce((sum, held) => sum + held.bytes, proposal.block.length);
    return bytes <= (this.isLikely(proposal) ? LIMITS.blockBytes : UNLIKELY_ROUND_BYTES);
  }

  add({ from, height, round, block }: SignedProposal): void {
    if (block && this.isAhead({ height, round }))
      this.byProposer.set(from, [...this.heldOf(from), { height, round, bytes: block.length }]);
  }

  private heldOf(proposer: NodeId): Held[] {
    return this.byProposer.get(proposer)?.filter((held) => this.isAhead(held)) ?? [];
  }

  /** A height's first round, or the one after this node's. */
  private isLikely({ height, round }: Position): boolean {
    const { position } = this;
    return round === (height === position.height ? position.round + 1 : 0);
  }

  private isAhead({ height, round }: Position): boolean {
    const { position } = this;
    return height > position.height || (height === position.height && round > position.round);
  }
}
