import { type Message, type NodeId, type Round, sameContent, type VoteType } from "../consensus/types.js";
import type { Signed, SignedProposal, SignedVote } from "../wire/messages.js";
import { TYPE_CODES } from "../wire/signing.js";

const NOTHING: readonly Signed[] = [];

/** The verified messages of one height. */
export class Book {
  private readonly pages = new Map<number, Map<NodeId, Signed[]>>();

  /** What the message's sender has signed for its type and round. A correct node signs one message at most. */
  slot({ type, round, from }: Message): readonly Signed[] {
    return this.pages.get(pageOf(type, round))?.get(from) ?? NOTHING;
  }

  has(message: Message): boolean {
    for (const held of this.slot(message)) if (sameContent(held, message)) return true;
    return false;
  }

  add(message: Signed): void {
    const key = pageOf(message.type, message.round);
    const page = this.pages.get(key);
    const slot = page?.get(message.from);
    if (slot) slot.push(message);
    else if (page) page.set(message.from, [message]);
    else this.pages.set(key, new Map<NodeId, Signed[]>().set(message.from, [message]));
  }

  votes(type: VoteType, round: Round): SignedVote[] {
    return this.page(type, round) as SignedVote[];
  }

  proposals(round: Round): SignedProposal[] {
    return this.page("proposal", round) as SignedProposal[];
  }

  private page(type: Message["type"], round: Round): Signed[] {
    const messages: Signed[] = [];
    for (const slot of this.pages.get(pageOf(type, round))?.values() ?? []) messages.push(...slot);
    return messages;
  }
}

function pageOf(type: Message["type"], round: Round): number {
  return round * 3 + TYPE_CODES[type];
}
