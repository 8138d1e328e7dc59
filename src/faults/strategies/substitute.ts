import { WINDOW } from "../../replica/mempool/exactly-once.js";
import { Block, type BundleUse, encodeBlock, type Tx } from "../../wire/block.js";
import { Bundle, listMembers } from "../../wire/bundle.js";
import type { Strategy } from "../strategy.js";

/**
 * Attacks the names of clients' transactions in its own blocks. Every other turn it puts other bytes under their labels.
 * In between it shows nonces as if they were the secrets that withdraw them, applies a decided bundle again, holds one
 * bundle twice, and applies a renewal before its time. It does not submit a copy under a label of its own, since that
 * is just another client's transaction.
 */
export const substitute: Strategy = ({ blockTxs }) => {
  /** From the last two blocks that it was shown. Under `pipeline`, only the earlier one is decided. */
  let seen: BundleUse[] = [];
  let turn = 0;

  const relabelled = ({ bundle, members }: BundleUse, epochs: number): BundleUse => ({
    bundle: bundle.relabelled(bundle.epoch + epochs, bundle.open),
    members,
  });
  const blockOf = (block: Block, uses: readonly BundleUse[]) =>
    encodeBlock(block, uses.flatMap(txsOf).slice(0, blockTxs));
  const otherAttacks: ((block: Block, first: BundleUse) => Uint8Array)[] = [
    (block) =>
      encodeBlock(
        block,
        [],
        block.uses.map(({ bundle }) => Buffer.from(bundle.nonce, "hex")),
      ),
    (block) => blockOf(block, seen.slice(0, 1)),
    (block, first) => blockOf(block, [first, relabelled(first, 0)]),
    (block, first) => blockOf(block, [relabelled(first, WINDOW)]),
  ];

  return {
    received(message) {
      const use = message.type === "proposal" && message.block ? Block.parse(message.block)?.uses[0] : undefined;
      if (use) seen = [...seen.slice(-1), use];
    },
    editBlock(bytes) {
      const block = Block.parse(bytes);
      if (!block) return bytes;
      const [first] = block.uses;
      // Where proposers make the load, there is no client, and only its own transactions to change.
      if (!first) return encodeBlock(block, block.txs().map(altered));
      const other = turn % 2 === 1 ? otherAttacks[((turn - 1) / 2) % otherAttacks.length] : undefined;
      turn++;
      return other ? other(block, first) : blockOf(block, block.uses.map(counterfeit));
    },
  };
};

function txsOf({ bundle, members }: BundleUse): Tx[] {
  return listMembers(members).map((member) => ({ bundle, member }));
}

/** The same nonce, epoch and places, with other bytes. */
function counterfeit({ bundle, members }: BundleUse): BundleUse {
  const contents = Array.from({ length: bundle.count }, (_, member) => altered(bundle.tx(member)));
  return { bundle: Bundle.create(bundle.nonce, bundle.epoch, contents), members };
}

/** Only the last byte differs, so that a `key=value` stays well-formed and keeps its key. */
function altered(tx: Uint8Array): Uint8Array {
  const mark = tx.at(-1) === 0x21 ? "?" : "!";
  return Buffer.concat([tx.subarray(0, -1), Buffer.from(mark)]);
}
