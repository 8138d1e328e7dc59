import { LIMITS } from "../../base/limits.js";
import type { NodeId } from "../../consensus/types.js";
import type { SignedProposal } from "../../wire/messages.js";
import type { Position } from "../interfaces.js";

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
    return (
      this.heldOf(proposal.from).reduce((sum, { bytes }) => sum + bytes, proposal.block.length) <= LIMITS.blockBytes
    );
  }

  add({ from, height, round, block }: SignedProposal): void {
    if (block && this.isAhead({ height, round }))
      this.byProposer.set(from, [...this.heldOf(from), { height, round, bytes: block.length }]);
  }

  private heldOf(proposer: NodeId): Held[] {
    return this.byProposer.get(proposer)?.filter((held) => this.isAhead(held)) ?? [];
  }

  private isAhead({ height, round }: Position): boolean {
    const { position } = this;
    return height > position.height || (height === position.height && round > position.round);
  }
}
