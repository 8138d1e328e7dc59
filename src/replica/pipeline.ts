/**
 * The `pipeline` option. The round-0 proposer of the next height proposes as soon as it has precommitted a block, on top of
 * that block. Nobody votes before deciding the parent, so to a core this is only a proposal that came early. If another
 * parent is decided, the early block is invalid and costs one round.
 */
import type { Awaitable } from "../base/awaitable.js";
import type { ValueId } from "../consensus/types.js";
import type { SignedProposal } from "../wire/messages.js";
import type { EarlyProposal, Instance, InstanceContext } from "./instance.js";

export interface PipelineOptions
  extends Pick<InstanceContext, "self" | "committee" | "store" | "sign" | "hash" | "clock" | "broadcast"> {
  /** `undefined` if there is nothing to propose on top of this parent. */
  build(parentId: ValueId, parent: Uint8Array): Awaitable<Uint8Array | undefined>;
}

export class Pipeline {
  /** It is read from the store even with the option off, because an earlier run may have signed one. */
  private early: EarlyProposal | undefined;
  private triedHeight = 0;

  constructor(private readonly options: PipelineOptions) {
    const proposal = options.store.earlyProposal();
    // The crash may have come between the write and the send.
    this.early = proposal && { proposal, sent: false };
  }

  /** What this node has already proposed for round 0 of the height. It must propose nothing else there. */
  earlyAt(height: number): EarlyProposal | undefined {
    return this.early?.proposal.height === height ? this.early : undefined;
  }

  /** Proposes for the next height, if it is this node's turn and it has precommitted a block at this one. */
  proposeAhead(instance: Instance): void {
    const { self, committee, clock, build } = this.options;
    const { precommitted } = instance;
    const height = instance.height + 1;
    if (!precommitted || this.triedHeight === height) return;
    this.triedHeight = height;
    if (committee.proposer(height, 0) !== self || this.earlyAt(height)) return;

    const block = build(precommitted.id, precommitted.block);
    // Once the parent's height is over, the next instance asks for a block in the usual way.
    const propose = (built: Uint8Array | undefined) => built && !instance.closed && this.propose(height, built);
    if (block instanceof Promise) clock.when(block, propose);
    else propose(block);
  }

  private propose(height: number, block: Uint8Array): void {
    const { self, store, sign, hash, broadcast } = this.options;
    const message = { type: "proposal", from: self, round: 0, id: hash(block), validRound: -1 } as const;
    const proposal = sign(height, message, block) as SignedProposal;
    this.early = { proposal, sent: true };
    store.saveEarlyProposal(proposal);
    broadcast(proposal);
  }
}
