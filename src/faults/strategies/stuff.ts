import { LIMITS } from "../../base/limits.js";
import {
  Block,
  blankBlock,
  encodeBlock,
  HEADER_BYTES,
  TX_OVERHEAD_BYTES,
  txsStart,
  writeHeader,
} from "../../wire/block.js";
import type { Strategy } from "../strategy.js";
import { junkWithdrawals } from "./censor.js";

/** The shortest transaction that `kv` takes. */
const TINY = Buffer.from("s=");

/**
 * Proposes huge blocks of its own transactions, with false times. In turn they have the most bytes that correct nodes
 * vote for, the most transactions that fit, and the most labels.
 */
export const stuff: Strategy = ({ blockTxs, blockBytes, clock, random }) => {
  const shapes: ((block: Block) => Buffer)[] = [
    () => largestBlock(Math.max(blockTxs, 1), blockBytes),
    () => blankBlock(TINY, Math.floor((LIMITS.blockBytes - HEADER_BYTES) / (TX_OVERHEAD_BYTES + TINY.length))),
    (block) => encodeBlock(block, Array(Math.min(blockTxs, 10_000)).fill(TINY), junkWithdrawals(block)),
  ];
  let turn = 0;
  return {
    editBlock(bytes) {
      const block = Block.parse(bytes);
      const stuffed = block && shapes[turn++ % shapes.length]?.(block);
      if (!block || !stuffed) return bytes;
      // A time a little ahead would lower the latency, and one a little behind would raise it, and neither stands out.
      const timeMs = random.pick([
        0,
        2 ** 52,
        clock.now() + 100 * random.next(),
        clock.now() * random.next(),
        clock.now() - 100,
      ]);
      writeHeader(stuffed, { ...block, timeMs });
      return stuffed;
    },
  };
};

/** As near to `blockBytes` as `count` equal transactions come. It still needs its header. */
export function largestBlock(count: number, blockBytes: number): Buffer {
  const tx = Buffer.alloc(Math.floor((blockBytes - txsStart(count)) / count), "x");
  tx.set(TINY.subarray(0, tx.length));
  return blankBlock(tx, count);
}
