import { ok } from "node:assert";
import { Block, blankBlock, encodeBlock, WITHDRAWAL_BYTES, ZERO_HASH } from "../../../src/wire/block.js";
import { Bundle } from "../../../src/wire/bundle.js";
import type { Target } from "../target.js";

export default function blockTarget(): Target<Uint8Array[]> {
  return {
    seeds,
    read: (bytes) => Block.parse(bytes)?.txs(),
    check(txs, bytes) {
      if (!txs) return;
      const txBytes = txs.reduce((sum, tx) => sum + tx.length, 0);
      ok(txBytes <= bytes.length, "the transactions are larger than their block");
      ok(!Block.parse(bytes.subarray(0, -1)), "the block is also accepted without its last byte");
    },
  };
}

function seeds(): Uint8Array[] {
  const tx = Buffer.from("colour=blue");
  const header = { height: 1, proposer: 0, timeMs: 0, parent: ZERO_HASH, stateHash: ZERO_HASH, early: false };
  const bundled = [1, 3].flatMap((count) => {
    const bundle = Bundle.create("ab".repeat(16), 7, Array(count).fill(tx));
    return Array.from({ length: count }, (_, member) => ({ bundle, member }));
  });
  return [
    ...[0, 1, 200].map((count) => blankBlock(tx, count)),
    encodeBlock(header, [tx, ...bundled], [Buffer.alloc(WITHDRAWAL_BYTES, 1)]),
  ];
}
