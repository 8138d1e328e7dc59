import { Block, type BundleUse, encodeBlock, type Tx } from "../../wire/block.js";
import { Bundle, listMembers } from "../../wire/bundle.js";
import type { Strategy } from "../strategy.js";

/**
 * Attacks the names of clients' transactions in its own blocks. It mostly puts other bytes under a bundle's label. In
 * turn it also shows nonces as if they were the secrets that withdraw them, applies a decided bundle again, and holds one
 * bundle twice. It does not submit a copy under a label of its own, since that is just another client's transaction.
 */
export const substitute: Strategy = ({ blockTxs }) => {
  let lastSeen: BundleUse | undefined;
  let beforeLast: BundleUse | undefined;
  let turn = 0;

  const attacks: ((block: Block) => Uint8Array)[] = [
    (block) => encodeBlock(block, block.uses.flatMap(counterfeit)),
    (block) =>
      encodeBlock(
        block,
        [],
        block.uses.map(({ bundle }) => Buffer.from(bundle.nonce, "hex")),
      ),
    (block) => encodeBlock(block, block.uses.flatMap(counterfeit)),
    (block) => encodeBlock(block, [beforeLast ?? lastSeen ?? []].flat().flatMap(txsOf)),
    (block) => {
      const copies = block.uses.map(({ bundle, members }) => ({
        bundle: bundle.relabelled(bundle.epoch, bundle.open),
        members,
      }));
      return encodeBlock(block, [...block.uses.slice(0, 1), ...copies.slice(0, 1)].flatMap(txsOf).slice(0, blockTxs));
    },
  ];

  return {
    received(message) {
      const use = message.type === "proposal" && message.block ? Block.parse(message.block)?.uses[0] : undefined;
      if (use) [beforeLast, lastSeen] = [lastSeen, use];
    },
    editBlock(bytes) {
      const block = Block.parse(bytes);
      if (!block) return bytes;
      // Where proposers make the load, there is no client, and only its own transactions to change.
      if (block.uses.length === 0) return encodeBlock(block, block.txs().map(altered));
      return attacks[turn++ % attacks.length]?.(block) ?? bytes;
    },
  };
};

function txsOf({ bundle, members }: BundleUse): Tx[] {
  return listMembers(members).map((member) => ({ bundle, member }));
}

/** The same nonce, epoch and places, with other bytes. */
function counterfeit({ bundle, members }: BundleUse): Tx[] {
  const contents = Array.from({ length: bundle.count }, (_, member) => altered(bundle.tx(member)));
  return txsOf({ bundle: Bundle.create(bundle.nonce, bundle.epoch, contents), members });
}

/** Only the last byte differs, so that a `key=value` stays well-formed and keeps its key. */
function altered(tx: Uint8Array): Uint8Array {
  const mark = tx.at(-1) === 0x21 ? "?" : "!";
  return Buffer.concat([tx.subarray(0, -1), Buffer.from(mark)]);
}
