import { type Message, type NodeId, type Round, sameContent, type ValueId, type VoteType } from "../consensus/types.js";
import type { Signed, SignedProposal, SignedVote } from "../wire/messages.js";
import { TYPE_CODES } from "../wire/signing.js";

const NOTHING: readonly Signed[] = [];

/** The verified messages of one height. */
export class MessageLog {
  private readonly byStep = new Map<number, Map<NodeId, Signed[]>>();

  /** What the message's sender has signed for its type and round. A correct node signs one message at most. */
  slot({ type, round, from }: Message): readonly Signed[] {
    return this.byStep.get(stepKey(type, round))?.get(from) ?? NOTHING;
  }

  has(message: Message): boolean {
    for (const held of this.slot(message)) if (sameContent(held, message)) return true;
    return false;
  }

  add(message: Signed): void {
    const key = stepKey(message.type, message.round);
    const senders = this.byStep.get(key);
    const slot = senders?.get(message.from);
    if (slot) slot.push(message);
    else if (senders) senders.set(message.from, [message]);
    else this.byStep.set(key, new Map<NodeId, Signed[]>().set(message.from, [message]));
  }

  votes(type: VoteType, round: Round): SignedVote[] {
    return this.messagesOf(type, round) as SignedVote[];
  }

  /** Who has voted for the value, in any round. */
  votersFor(id: ValueId): Set<NodeId> {
    const voters = new Set<NodeId>();
    for (const senders of this.byStep.values()) {
      for (const [from, slot] of senders)
        if (slot.some((held) => held.type !== "proposal" && held.id === id)) voters.add(from);
    }
    return voters;
  }

  proposals(round: Round): SignedProposal[] {
    return this.messagesOf("proposal", round) as SignedProposal[];
  }

  private messagesOf(type: Message["type"], round: Round): Signed[] {
    const messages: Signed[] = [];
    for (const slot of this.byStep.get(stepKey(type, round))?.values() ?? []) messages.push(...slot);
    return messages;
  }
}

function stepKey(type: Message["type"], round: Round): number {
  return round * 3 + TYPE_CODES[type];
}
