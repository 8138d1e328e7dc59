import { expect, test } from "vitest";
import { Repeats } from "../../src/server/repeats.js";
import { encodeBlock, ZERO_HASH } from "../../src/wire/block.js";

const tx = Buffer.from("a=1");

/** A node whose mempool has a peer's copy of `tx`, which a client has then submitted too. */
function afterRepeat() {
  const node = { waiting: [tx], notYetLive: 0, blocks: [] };
  const replica = { waitingTxs: () => ({ txs: node.waiting, count: node.waiting.length + node.notYetLive }) };
  const store = { latest: 0, commit: (height) => ({ block: node.blocks[height - 1] }) };
  const repeats = new Repeats(replica, store);
  expect([...repeats.hold([tx, Buffer.from("b=1")])]).toEqual([tx]);
  node.decide = (txs) => {
    const header = { height: ++store.latest, proposer: 0, parent: ZERO_HASH, stateHash: ZERO_HASH, timeMs: 0 };
    node.blocks.push(encodeBlock(header, txs));
    return repeats.release();
  };
  return node;
}

test("a repeat is forgotten once the peer's copy is applied", () => {
  const node = afterRepeat();
  expect(node.decide([])).toEqual([]);
  node.waiting = [];
  expect([node.decide([tx]), node.decide([])]).toEqual([[], []]);
});

test("a repeat is submitted after all, once, if the peer withdraws its copy", () => {
  const node = afterRepeat();
  node.waiting = [];
  expect([node.decide([]), node.decide([])]).toEqual([[tx], []]);
});

test("also beside any number of transactions that cannot be proposed, and so bring no more heights", () => {
  const node = Object.assign(afterRepeat(), { waiting: [], notYetLive: 5000 });
  expect(node.decide([])).toEqual([tx]);
});

test("and if the copy is still waiting after a hundred heights", () => {
  const node = afterRepeat();
  const released = Array.from({ length: 101 }, () => node.decide([]).length);
  expect([released.indexOf(1), released.lastIndexOf(1)]).toEqual([99, 99]);
});
