import type { ValueId } from "../../consensus/types.js";
import { Block, encodeBlock } from "../../wire/block.js";
import { Bundle } from "../../wire/bundle.js";
import type { Strategy } from "../strategy.js";

/** Proposes blocks that fail validate, each in another way, and votes for them and for its colluders' blocks. */
export const invalidBlock: Strategy = ({ self, committee, correct, colluders, random, sign, hash, transport }) => {
  const everyone = [...correct, ...colluders];

  function spoil(bytes: Uint8Array, block: Block): Uint8Array {
    const wrong = hash(bytes);
    const repeated = { bundle: Bundle.create(wrong, 0, [Buffer.from("a=1")]), member: 0 };
    return random.pick([
      () => encodeBlock({ ...block, parent: wrong }, []),
      () => encodeBlock({ ...block, stateHash: wrong }, []),
      () => encodeBlock({ ...block, height: block.height + 1 }, []),
      () => encodeBlock(block, [repeated, repeated]),
      () => bytes.subarray(0, -1),
    ])();
  }

  function endorse(height: number, round: number, id: ValueId): void {
    for (const type of committee.protocol.votes)
      transport.send(everyone, sign(height, { type, from: self, round, id }));
  }

  return {
    received(message) {
      if (message.type === "proposal" && colluders.includes(message.from))
        endorse(message.height, message.round, message.id);
    },
    send(to, message) {
      if (!("signature" in message) || message.from !== self) return transport.send(to, message);
      const proposer = committee.proposer(message.height, message.round);
      if (message.type !== "proposal") {
        if (proposer !== self && !colluders.includes(proposer)) transport.send(to, message);
        return;
      }
      const block = message.block && Block.parse(message.block);
      if (!message.block || !block || to.length < everyone.length) return;
      const spoilt = spoil(message.block, block);
      const id = hash(spoilt);
      transport.send(to, sign(message.height, { ...message, id, validRound: -1 }, spoilt));
      endorse(message.height, message.round, id);
    },
  };
};
