import { expect, onTestFinished, test, vi } from "vitest";
import { node as backend } from "../../src/crypto/node.js";
import { RecentLabels } from "../../src/replica/mempool/exactly-once.js";
import { Mempool } from "../../src/replica/mempool/mempool.js";
import { Repeats } from "../../src/server/repeats.js";
import { encodeBlock, ZERO_HASH } from "../../src/wire/block.js";
import { Bundle } from "../../src/wire/bundle.js";

const tx = Buffer.from("a=1");

/** A node whose mempool has a peer's copy of `tx`, which a client has then submitted too. */
function afterRepeat() {
  const node = { waiting: [tx], blocks: [] };
  const replica = { proposableTxs: () => node.waiting };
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

test("also beside any number of transactions that cannot be proposed, whose members are never looked at", () => {
  const labels = new RecentLabels();
  const mempool = new Mempool({ labels, hash: backend.hash, nodes: 6, mempoolSize: 5000, now: () => 0 });
  const copy = Bundle.create("f".repeat(32), 0, [tx]);
  mempool.addBundle(5, "copy", copy, 0);
  for (let id = 0; id < 2000; id++) mempool.addBundle(5, String(id), Bundle.create("a".repeat(32), 1, [tx]), 0);
  const lookedAt = [vi.spyOn(Bundle.prototype, "tx"), vi.spyOn(Bundle.prototype, "lengthOf")];
  onTestFinished(() => vi.restoreAllMocks());

  const repeats = new Repeats(mempool, { latest: 0 });
  expect([...repeats.hold([tx])]).toEqual([tx]);
  mempool.settle({ applied: [], withdrawn: [copy.nonce] });
  expect(repeats.release()).toEqual([tx]);
  expect(lookedAt.flatMap(({ mock }) => mock.contexts)).toEqual([copy]);
});

test("and if the copy is still waiting after a hundred heights", () => {
  const node = afterRepeat();
  const released = Array.from({ length: 101 }, () => node.decide([]).length);
  expect([released.indexOf(1), released.lastIndexOf(1)]).toEqual([99, 99]);
});
