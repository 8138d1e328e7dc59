import { ok } from "node:assert";
import { Block, blankBlock } from "../../../src/wire/block.js";
import type { Target } from "../target.js";

export default function blockTarget(): Target<Uint8Array[]> {
  return {
    seeds: () => [0, 1, 3, 200].map((count) => blankBlock(Buffer.from("colour=blue"), count)),
    read: (bytes) => Block.parse(bytes)?.txs(),
    check(txs = [], bytes) {
      const txBytes = txs.reduce((sum, tx) => sum + tx.length, 0);
      ok(txBytes <= bytes.length, "the transactions are larger than their block");
      if (txs.length > 0) ok(!Block.parse(bytes.subarray(0, -1)), "the block is also accepted without its last byte");
    },
  };
}
