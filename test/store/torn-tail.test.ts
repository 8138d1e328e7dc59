import { readFileSync, statSync, writeFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { DiskStore, logPath } from "../../src/store/disk.js";
import { encodeHeader, MARK_HEIGHT } from "../../src/store/record-header.js";
import { scratchFile } from "../support/cli.js";
import { commitAt, idAt, opened, signingAt } from "../support/records.js";

// The power cuts here are made by hand, so real flushes would only take time.
vi.mock("node:fs", async (original) => ({ ...(await original()), fdatasyncSync() {} }));

const PAGE = 4096;
const MARK_BYTES = 24;

/** A log whose first `synced` heights were flushed one by one. The records of two more were written, and not flushed. */
function interrupted(synced, size, blockOf = (height) => commitAt(height, size).block) {
  const path = scratchFile("node.log", "");
  let flushedBytes = 0;
  opened(path, (store) => {
    for (let height = 1; height <= synced + 2; height++) {
      store.saveSigning(signingAt(height, 20));
      store.saveCommit({ ...commitAt(height), id: idAt(1000 + height), block: blockOf(height) }, idAt(height));
      if (height > synced) continue;
      store.sync();
      flushedBytes = statSync(path).size - MARK_BYTES;
    }
    // Reading makes the log write what it holds.
    store.commit(1);
  });
  return { path, whole: readFileSync(path), flushedBytes };
}

function boundaries(from, to, step) {
  const first = Math.floor(from / step);
  return Array.from({ length: Math.ceil(to / step) - first }, (_, index) => Math.max(from, (first + index) * step));
}

const zeroed = (bytes, start, step) => bytes.fill(0, start, Math.min(bytes.length, start - (start % step) + step));

/** The log opens unchanged with at least `synced` heights, takes one more, and opens again with that. */
function expectToGoOn(path, bytes, synced) {
  writeFileSync(path, bytes);
  const next = opened(path, (store) => {
    expect(store.latest).toBeGreaterThanOrEqual(synced);
    expect(store.stateHash).toBe(store.latest > 0 ? idAt(store.latest) : undefined);
    expect(readFileSync(path).equals(bytes)).toBe(true);
    const height = store.latest + 1;
    store.saveCommit(commitAt(height), idAt(height));
    store.sync();
    return height;
  });
  expect(opened(path, (store) => [store.latest, store.commit(next)])).toEqual([next, commitAt(next)]);
}

describe.each([0, 3])("after %i flushed heights, a power cut loses none of them", (synced) => {
  test.each([PAGE, 512])("with the tail missing or zero from any multiple of %i bytes", (step) => {
    const { path, whole, flushedBytes } = interrupted(synced, 9000);
    for (const start of boundaries(flushedBytes, whole.length, step)) {
      expectToGoOn(path, whole.subarray(0, start), synced);
      expectToGoOn(path, Buffer.from(whole).fill(0, start), synced);
    }
  });

  test("with any subset of the unsynced pages zero", () => {
    const { path, whole, flushedBytes } = interrupted(synced, 9000);
    // A log's first mark is flushed by itself.
    const pages = boundaries(Math.max(flushedBytes, MARK_BYTES), whole.length, PAGE);
    expect(pages.length).toBeGreaterThanOrEqual(5);
    for (let subset = 0; subset < 2 ** pages.length; subset++) {
      const bytes = Buffer.from(whole);
      for (const [index, start] of pages.entries()) if (subset & (1 << index)) zeroed(bytes, start, PAGE);
      expectToGoOn(path, bytes, synced);
    }
  });
});

test("a zeroed page of flushed data is damage, even in the last flush and with no clean stop", () => {
  const { path, whole, flushedBytes } = interrupted(3, 9000);
  for (const start of boundaries(0, flushedBytes - PAGE, PAGE)) {
    writeFileSync(path, zeroed(Buffer.from(whole), start, PAGE));
    expect(() => new DiskStore(path)).toThrow(/is damaged at height [123]/);
  }
});

test("a flipped byte in a flushed block of zeros is damage", () => {
  const { path, whole, flushedBytes } = interrupted(1, 0, () => Buffer.alloc(9000));
  whole[flushedBytes - 5000] ^= 1;
  writeFileSync(path, whole);
  expect(() => new DiskStore(path)).toThrow(/is damaged at height 1/);
});

test("a transaction that imitates a sync mark does not make a torn tail look like damage", () => {
  const payload = Buffer.alloc(8, 7);
  const imitation = Buffer.concat([encodeHeader(MARK_HEIGHT, payload), payload]);
  const { path, whole, flushedBytes } = interrupted(1, 0, () => Buffer.alloc(9000, imitation));
  expectToGoOn(path, zeroed(whole, flushedBytes, PAGE), 1);
});

describe("a log of format 1, which has no sync marks", () => {
  const whole = readFileSync(logPath("test/fixtures/store-1", 0));
  const latestOf = (bytes, syncedBytes) => opened(scratchFile("node.log", bytes), (store) => store.latest, syncedBytes);

  test("may be zero from any sector on, unless it was stopped cleanly after that", () => {
    for (const start of boundaries(0, whole.length, 512)) {
      const bytes = Buffer.from(whole).fill(0, start);
      expect(latestOf(bytes)).toBe(latestOf(whole.subarray(0, start)));
      expect(() => latestOf(bytes, whole.length)).toThrow(/is damaged/);
    }
  });

  test("may lack a sector of its last heights, and not an earlier one", () => {
    expect(latestOf(zeroed(Buffer.from(whole), 7 * 512, 512))).toBe(4);
    expect(() => latestOf(zeroed(Buffer.from(whole), 2 * 512, 512))).toThrow(/is damaged at height 2/);
  });
});
