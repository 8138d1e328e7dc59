import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { BlockReader, txHash } from "../../../src/server/blocks/block-reader.js";
import { LevelIndexStore, MemoryIndexStore } from "../../../src/server/blocks/index-store.js";
import { TxIndex } from "../../../src/server/blocks/tx-index.js";
import { encodeBlock, ZERO_HASH } from "../../../src/wire/block.js";
import { scratch } from "../../support/cli.js";

/** A node whose blocks hold these transactions. */
function nodeWith(...contents: string[][]) {
  const commits = new Map();
  const node = {
    up: true,
    oldest: 1,
    height: 0,
    chain: { chainId: "chain" },
    commits,
    add(...txs) {
      const height = ++node.height;
      const parent = commits.get(height - 1)?.id ?? ZERO_HASH;
      const header = { height, proposer: 0, timeMs: 0, parent, stateHash: ZERO_HASH, early: false };
      const block = encodeBlock(
        header,
        txs.map((tx) => Buffer.from(tx)),
      );
      commits.set(height, { height, id: txHash(block).toLowerCase(), block });
    },
    blocks: vi.fn(async (from) => (commits.has(from) ? [commits.get(from)] : [])),
  };
  for (const txs of contents) node.add(...txs);
  return node;
}

function indexOf(node, store, withTxs = true) {
  const index = new TxIndex(node, new BlockReader(node), store, withTxs);
  onTestFinished(() => index.close());
  async function placeOf(tx) {
    await index.reached(node.height);
    const place = await index.findTx(txHash(Buffer.from(tx)));
    return place && [place.block.height, place.index];
  }
  async function list(from, to) {
    const { start, end } = await index.txsBetween(from, to);
    const places = await Promise.all(Array.from({ length: end - start }, (_, offset) => index.txAt(start + offset)));
    return places.map((place) => String(place?.block.txs[place.index])).join("");
  }
  return { index, placeOf, list };
}

describe.each([
  ["in memory", () => new MemoryIndexStore(100)],
  ["on disk", () => new LevelIndexStore(scratch())],
])("an index %s", (_, newStore) => {
  test("finds blocks, the latest occurrence of a transaction, and those of a range", async () => {
    const node = nodeWith(["a", "b"], [], [], ["c", "a"], ["d"]);
    const { index, placeOf, list } = indexOf(node, newStore());
    expect([await placeOf("a"), await placeOf("b"), await placeOf("z")]).toEqual([[4, 1], [1, 1], undefined]);
    expect((await index.findBlock(node.commits.get(2).id))?.height).toBe(2);
    expect([await list(1, Infinity), await list(2, 4), await list(2, 3)]).toEqual(["abcad", "ca", ""]);
  });

  test("forgets pruned blocks, but not a transaction that came again", async () => {
    const [node, store] = [nodeWith(["a", "b"], ["a"]), newStore()];
    const { placeOf, list } = indexOf(node, store);
    expect(await placeOf("b")).toEqual([1, 1]);
    node.oldest = 2;
    node.add("c");
    expect([await placeOf("a"), await placeOf("b"), await list(1, 9)]).toEqual([[2, 0], undefined, "ac"]);
    expect(await store.getMany(["c1", "k1"])).toEqual([undefined, undefined]);
  });

  test("follows a jump to a snapshot, and steps over a lost block", async () => {
    const node = nodeWith(["a"]);
    const { placeOf, list } = indexOf(node, newStore());
    expect(await placeOf("a")).toEqual([1, 0]);
    [node.oldest, node.height] = [101, 100];
    expect(await list(1, 200)).toBe("");
    for (const tx of "bcd") node.add(tx);
    node.commits.delete(102);
    expect([await placeOf("d"), await list(1, 200)]).toEqual([[103, 0], "bd"]);
  });
});

test("an index in memory keeps to its capacity", async () => {
  const store = new MemoryIndexStore(10);
  const node = nodeWith(...Array.from({ length: 200 }, (_, tx) => [`${tx}`]));
  const { placeOf } = indexOf(node, store);
  expect([await placeOf("199"), await placeOf("195"), await placeOf("194")]).toEqual([[200, 0], [196, 0], undefined]);
  // Five blocks, each with four keys, and the span.
  expect(Reflect.get(store, "entries").size).toBe(21);
});

test("an index in memory follows the node only once it has been asked, and one on disk always", async () => {
  const node = nodeWith(["a"]);
  const { index, placeOf } = indexOf(node, new MemoryIndexStore(100));
  index.follow();
  await nextTurn();
  expect(node.blocks).not.toHaveBeenCalled();
  expect(await placeOf("a")).toEqual([1, 0]);
  node.add("b");
  for (const each of [index, indexOf(node, new LevelIndexStore(scratch())).index]) {
    each.follow();
    await vi.waitFor(() => expect(each.height).toBe(2), { timeout: 30_000 });
  }
});

describe("an index on disk, opened again,", () => {
  async function built() {
    const directory = scratch();
    const { index, placeOf } = indexOf(nodeWith(["a"], ["b"], ["c"]), new LevelIndexStore(directory));
    await placeOf("c");
    await index.close();
    return directory;
  }
  const listed = (node, directory) => indexOf(node, new LevelIndexStore(directory)).list(1, 9);

  test("reads only the blocks that it lacks", async () => {
    const node = nodeWith(["a"], ["b"], ["c"], ["d"]);
    expect(await indexOf(node, new LevelIndexStore(await built())).placeOf("d")).toEqual([4, 0]);
    expect(node.blocks.mock.calls.map(([from]) => from)).toEqual([3, 4]);
  });

  test("is rebuilt if it is ahead of the node, or of other blocks", async () => {
    expect(await listed(nodeWith(["x", "y"]), await built())).toBe("xy");
    expect(await listed(nodeWith(["x", "y"], [], ["z", "w"]), await built())).toBe("xyzw");
  });

  test("is rebuilt if it is damaged", async () => {
    const directory = await built();
    for (const file of readdirSync(directory)) writeFileSync(join(directory, file), "damage");
    expect(await listed(nodeWith(["a"], ["b"], ["c"]), directory)).toBe("abc");
  });
});

test("an index that cannot be written says why", async () => {
  const store = new MemoryIndexStore(100);
  store.write = () => Promise.reject(new Error("the disk is full"));
  const { index } = indexOf(nodeWith(["a"]), store);
  await expect(index.findTx("00")).rejects.toThrow("the index cannot be built: the disk is full");
});

test("an index without transactions finds blocks, and is built again once they are wanted", async () => {
  const [node, store] = [nodeWith(["a"], ["b"]), new MemoryIndexStore(100)];
  const { index, placeOf } = indexOf(node, store, false);
  expect(await placeOf("b")).toBeUndefined();
  expect((await index.findBlock(node.commits.get(2).id))?.height).toBe(2);
  expect(await indexOf(node, store).placeOf("b")).toEqual([2, 0]);
});
