import { appendFileSync, fdatasyncSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { DiskStore } from "../../src/store/disk.js";
import { MemoryStore, WINDOW_HEIGHTS } from "../../src/store/memory.js";
import { scratchFile } from "../support/cli.js";
import { commitAt, idAt, opened, signingAt } from "../support/records.js";

vi.mock("node:fs", { spy: true });

/** A log with these many heights, and signing state for the next. */
function written(heights, size) {
  const path = scratchFile("node.log", "");
  const store = new DiskStore(path);
  for (let height = 1; height <= heights; height++) {
    if (height % 2) store.saveSigning(signingAt(height, size));
    store.saveCommit(commitAt(height, size), idAt(height));
  }
  store.saveSigning(signingAt(heights + 1, size));
  store.sync();
  store.close();
  return path;
}

test("a log gives back every block in any order, and the signing state", () => {
  opened(written(9000), (store) => {
    expect(store).toMatchObject({ latest: 9000, stateHash: idAt(9000) });
    for (const height of [9000, 1, 4097, 4098, 2, 8191, 8193, 5555])
      expect(store.commit(height)).toEqual(commitAt(height));
    expect([store.commit(0), store.commit(9001)]).toEqual([undefined, undefined]);
    expect(store.signing()).toEqual(signingAt(9001));
  });
});

test("a block that was voted for and then decided is written once", () => {
  expect(statSync(written(1, 100_000)).size).toBeLessThan(2 * 100_000 + 2000);
});

test("a write torn at any byte loses that record alone, and opening changes nothing", () => {
  const path = written(2);
  const whole = readFileSync(path);
  let before = 0;
  for (let length = 0; length < whole.length; length++) {
    writeFileSync(path, whole.subarray(0, length));
    const latest = opened(path, (store) => store.latest);
    expect([before, before + 1]).toContain(latest);
    expect(statSync(path).size).toBe(length);
    before = latest;
  }
  writeFileSync(path, whole.subarray(0, -100));
  opened(path, (store) => {
    expect([store.latest, store.signing()]).toEqual([2, undefined]);
    store.saveCommit(commitAt(3, 1), idAt(3));
    store.sync();
  });
  expect(opened(path, (store) => store.commit(3))).toEqual(commitAt(3, 1));
});

test("a reopened log is flushed before its first use, since the last write may not have been", () => {
  const path = written(1);
  vi.mocked(fdatasyncSync).mockClear();
  opened(path, (store) => [store.sync(), store.sync()]);
  expect(fdatasyncSync).toHaveBeenCalledTimes(1);
});

test("a height takes one flush, for its commit, its state and its sync mark together", () => {
  opened(written(1), (store) => {
    vi.mocked(fdatasyncSync).mockClear();
    for (let height = 2; height <= 11; height++) {
      store.saveCommit(commitAt(height), idAt(height));
      store.sync();
      store.sync();
    }
  });
  expect(fdatasyncSync).toHaveBeenCalledTimes(10);
});

test("a tail of zeros, as a power cut leaves, is not damage", () => {
  const path = written(2);
  appendFileSync(path, Buffer.alloc(5000));
  expect(opened(path, (store) => store.signing())).toEqual(signingAt(3));
});

test("any flipped byte is damage, even in the last record", () => {
  const path = written(2);
  const whole = readFileSync(path);
  for (const index of whole.keys()) {
    writeFileSync(
      path,
      whole.map((byte, at) => (at === index ? byte ^ 0x10 : byte)),
    );
    expect(() => new DiskStore(path)).toThrow(/is damaged at height [123]/);
  }
});

test("a log that is shorter than what was synced is damaged", () => {
  const path = written(2);
  expect(() => new DiskStore(path, statSync(path).size + 1)).toThrow(/whole bytes of the/);
});

test("the window in memory is bounded by count and by size, and always holds the last block", () => {
  const fill = (store, heights, size) => {
    for (let height = 1; height <= heights; height++) store.saveCommit(commitAt(height, size));
    return store;
  };
  const byCount = fill(new MemoryStore(Infinity), 3000, 1);
  expect(byCount.oldest).toBe(3001 - WINDOW_HEIGHTS);
  expect([byCount.commit(byCount.oldest - 1), byCount.commit(byCount.oldest)]).toEqual([
    undefined,
    commitAt(byCount.oldest, 1),
  ]);
  expect(fill(new MemoryStore(1440), 50, 34).oldest).toBe(41);
  expect(fill(new MemoryStore(10), 50, 34).commit(50)).toEqual(commitAt(50, 34));
});
