import type { ValueId } from "../../consensus/types.js";
import { Block, encodeBlock, MOST_LABELS, WITHDRAWAL_BYTES } from "../../wire/block.js";
import { type Bundle, listMembers } from "../../wire/bundle.js";
import type { Strategy } from "../strategy.js";

/**
 * Keeps old transactions out of the chain. It votes nil on every other block that has any, and passes no block on. Its own
 * blocks take at most the newest transaction, ahead of its turn. While a client waits they are full of junk labels,
 * which bring the waiting bundles closer to expiry.
 */
export const censor: Strategy = ({ self, position, sign, transport }) => {
  const heightsOfUnwanted = new Map<ValueId, number>();
  let newest: Bundle | undefined;
  return {
    receivedTxs({ bundles }) {
      newest = bundles.at(-1) ?? newest;
    },
    received(message) {
      if (message.type !== "proposal" || !message.block || !Block.parse(message.block)?.txCount) return;
      for (const [id, height] of heightsOfUnwanted) if (height < position.height) heightsOfUnwanted.delete(id);
      heightsOfUnwanted.set(message.id, message.height);
    },
    editBlock(bytes) {
      const block = Block.parse(bytes);
      if (!block) return bytes;
      if (block.uses.length === 0) return encodeBlock(block, []);
      // A bundle that the honest block would also have taken is not worth a place.
      const bundle = block.uses.some((use) => use.bundle.nonce === newest?.nonce) ? undefined : newest;
      const txs = bundle ? [{ bundle, member: listMembers(bundle.open)[0] ?? 0 }] : [];
      newest = undefined;
      return encodeBlock(block, txs, junkWithdrawals(block).slice(txs.length));
    },
    send(to, message, priority) {
      if (message.type === "status") return transport.send(to, message, priority);
      if (!("signature" in message) || message.from !== self) return;
      const unwanted = message.type !== "proposal" && message.id !== null && heightsOfUnwanted.has(message.id);
      transport.send(to, unwanted ? sign(message.height, { ...message, id: null }) : message, priority);
    },
  };
};

/** As many labels as a block may hold, none of which has been seen before. */
export function junkWithdrawals({ height }: Block): Uint8Array[] {
  return Array.from({ length: MOST_LABELS }, (_, index) => {
    const secret = Buffer.alloc(WITHDRAWAL_BYTES);
    secret.writeUInt32BE(height, 0);
    secret.writeUInt32BE(index, 4);
    return secret;
  });
}
