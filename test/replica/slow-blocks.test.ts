// Blocks whose signatures take long to check, from a faulty proposer or by way of a faulty peer.
import { expect, test } from "vitest";
import { Block, encodeBlock } from "../../src/wire/block.js";
import { Bundle } from "../../src/wire/bundle.js";
import { replicas } from "../support/replicas.js";

const SEAL = " ".repeat(96);
const signed = (prefix, count) => Array.from({ length: count }, (_, index) => Buffer.from(`${prefix} ${index}${SEAL}`));
const isSlow = (tx) => String(tx).startsWith("slow");
const holding = (txs) => (bytes) => encodeBlock(Block.parse(bytes), txs);

test("a block's check ends with the first slice that has a bad signature", async () => {
  let verified = 0;
  const verifyTxs = (txs) => {
    verified += txs.filter(isSlow).length;
    return txs.map((tx) => !isSlow(tx));
  };
  const editBlock = holding(signed("slow", 64));
  const net = await replicas({}, (_, self) => ({ verifyTxs, sliceTxs: 8, ...(self === 1 && { editBlock }) }));
  net.submit(2, `mine${SEAL}`);
  await net.runFor(1000);
  expect([net.nodes[3].applied, verified]).toEqual([["mine"], 6 * 8]);
});

test("a peer's slow transactions get only a share of a round in a correct proposer's block", async () => {
  const slowCounts = [];
  const validate = ({ txs }) => void slowCounts.push(txs.filter(isSlow).length);
  const net = await replicas({ validate }, ({ clock }) => ({
    blockTxs: 1000,
    timing: { timeoutPropose: 600, timeoutPrecommit: 200, repairInterval: 300 },
    verifyTxs(txs) {
      clock.charge(0.2 * txs.filter(isSlow).length);
      return txs.map(() => true);
    },
  }));
  const bundles = Array.from({ length: 30 }, (_, index) =>
    Bundle.create(index.toString(16).padStart(32, "0"), 0, signed(`slow ${index}`, 32)),
  ).map(({ bytes }) => bytes);
  net.send(5, [0, 1, 2, 3, 4], { type: "txs", from: 5, bundles, withdrawals: [] });
  await net.runFor(5000);
  // A batch of 128 takes just over the 25 ms that a peer has.
  expect([net.nodes[0].applied.length, Math.max(...slowCounts)]).toEqual([960, 128]);
});

test("with signedTxs, a block to which getValue has added is not overfull", async () => {
  const getValue = (txs) => [...txs, ...signed("receipt", txs.length)];
  const net = await replicas({ getValue }, { blockTxs: 16, verifyTxs: (txs) => txs.map(() => true) });
  const bundle = Bundle.create("1".repeat(32), 0, signed("theirs", 16));
  net.send(5, [1], { type: "txs", from: 5, bundles: [bundle.bytes], withdrawals: [] });
  await net.runFor(50);
  expect(net.nodes[3].applied).toHaveLength(32);
});
