import type { ValueId } from "../../consensus/types.js";
import { Block, withTime } from "../../wire/block.js";
import type { SignedProposal } from "../../wire/messages.js";
import type { Strategy } from "../strategy.js";

/**
 * Tells the two halves of the correct nodes different things. Of a Byzantine proposer's block, the second half gets
 * a twin, and votes for the twin; on a correct proposer's block it gets nil. Colluders agree without talking,
 * because the twin follows from the block.
 */
export const equivocate: Strategy = ({ self, correct, colluders, position, sign, hash, transport }) => {
  const secondHalf = new Set(correct.slice(Math.ceil(correct.length / 2)));
  const twins = new Map<ValueId, { height: number; id: ValueId; block: Uint8Array }>();

  function learn({ from, height, id, block }: SignedProposal): void {
    const parsed = block && Block.parse(block);
    if (!block || !parsed || (from !== self && !colluders.includes(from))) return;
    for (const [old, twin] of twins) if (twin.height < position.height - 1) twins.delete(old);
    const twin = withTime(block, parsed.timeMs + 0.001);
    twins.set(id, { height, id: hash(twin), block: twin });
  }

  return {
    received(message) {
      if (message.type === "proposal") learn(message);
    },
    send(to, message) {
      const first = to.filter((node) => !secondHalf.has(node));
      const second = to.filter((node) => secondHalf.has(node));
      if (message.type === "status") return transport.send(to, message);
      transport.send(first, message);
      // Passing on relays and commits would show the second half the first block.
      if (!("signature" in message) || message.from !== self || second.length === 0) return;

      if (message.type === "proposal") learn(message);
      const twin = message.id === null ? undefined : twins.get(message.id);
      if (message.type !== "proposal") {
        // Where it votes nil, the others hear a vote for a block that nobody has.
        const id = twin?.id ?? (message.id === null ? hash(Uint8Array.of(self)) : null);
        transport.send(second, sign(message.height, { ...message, id }));
      } else if (twin) {
        transport.send(second, sign(message.height, { ...message, id: twin.id, validRound: -1 }, twin.block));
      }
    },
  };
};
