import { expect, test } from "vitest";
import { TxMonitor } from "../../../src/hosts/simulator/tx-monitor.js";
import { encodeBlock, ZERO_HASH } from "../../../src/wire/block.js";

const HEADER = { height: 1, proposer: 0, timeMs: 0, parent: ZERO_HASH, stateHash: ZERO_HASH, early: false };
const txsOf = (letters) => [...letters].map((letter) => Buffer.from(letter));

test.each([
  [
    "nothing wrong",
    [
      ["ab", "a"],
      ["c", "c"],
    ],
    undefined,
  ],
  ["other bytes", [["b", "a"]], "whose bytes are in no block"],
  [
    "a second application",
    [
      ["a", "a"],
      ["a", ""],
    ],
    "of height 1 was applied again",
  ],
  ["two in one block", [["aa", "a"]], "in the chain twice"],
  [
    "the wrong height",
    [
      ["a", ""],
      ["", "a"],
    ],
    "or elsewhere",
  ],
])("the monitor, shown %s", (_, heights, message) => {
  const messages = [];
  const monitor = new TxMonitor(1, (violation) => messages.push(violation.message));
  const store = monitor.watched({ saveCommit() {} });
  for (const [index, [inBlock, acknowledged]] of heights.entries()) {
    store.saveCommit({ height: index + 1, block: encodeBlock(HEADER, txsOf(inBlock)) });
    monitor.acknowledged(index + 1, txsOf(acknowledged));
  }
  expect(messages).toEqual(message ? [expect.stringContaining(message)] : []);
});
