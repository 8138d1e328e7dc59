import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { DiskStore } from "../../src/store/disk.js";
import { closeTemporarySlots, openTemporarySlots, TemporaryFiles } from "../../src/store/temporary.js";
import { scratch, scratchFile } from "../support/cli.js";
import { commitAt, idAt, opened, signingAt } from "../support/records.js";

vi.mock("node:fs", { spy: true });

const maker = { code: idAt(1), options: idAt(2), genesis: idAt(3) };
const keeping = (blocks, heldFrom = Infinity) => ({ blocks, heldFrom });
const proposalAt = (height) => signingAt(height).messages[0];
const heightsOf = (store) => store.snapshots.map(({ height }) => height);

function snapshotAt(height) {
  const id = idAt(height);
  return { height, id, stateHash: id, digest: id, size: 600, maker, bytes: Buffer.alloc(600, height) };
}

/** Decides up to `last`, with a snapshot at every third height. */
function grow(store, last, retention, size) {
  for (let height = store.latest + 1; height <= last; height++) {
    store.saveCommit(commitAt(height, size), idAt(height));
    if (height % 3 === 0) store.saveSnapshot(snapshotAt(height), retention);
  }
  store.sync();
}

function named(directory = scratch()) {
  return scratchFile("node-0.log", "", directory);
}

function temporary() {
  const slots = openTemporarySlots(1);
  onTestFinished(() => closeTemporarySlots(slots));
  return slots[0];
}

test("without a number of blocks to keep, a directory keeps them all, and its last two snapshots", () => {
  const path = named();
  opened(path, (store) => grow(store, 25, keeping(undefined)));
  opened(path, (store) => {
    expect([store.oldest, store.latest, heightsOf(store)]).toEqual([1, 25, [21, 24]]);
    for (const height of [25, 2, 11, 1, 24, 6, 7, 17, 3, 12]) expect(store.commit(height)).toEqual(commitAt(height));
    expect(store.snapshotBytes(24)).toEqual(snapshotAt(24).bytes);
  });
});

test.each([
  { why: "what the older snapshot needs", retention: keeping(1), oldest: 16 },
  { why: "the blocks asked for", retention: keeping(10), oldest: 7 },
  { why: "what a peer still needs", retention: keeping(1, 5), oldest: 4 },
])("pruning keeps $why", ({ retention, oldest }) => {
  const path = named();
  opened(path, (store) => grow(store, 19, retention));
  opened(path, (store) => {
    expect(store.oldest).toBe(oldest);
    expect([store.commit(oldest - 1), store.commit(oldest)]).toEqual([undefined, commitAt(oldest)]);
  });
});

test("a temporary store prunes unasked, and keeps as many blocks as it is asked to", () => {
  const slots = temporary();
  opened(slots, (store) => grow(store, 33, keeping(undefined), 3_000_000));
  expect(opened(slots, (store) => [store.oldest, store.latest])).toEqual([19, 33]);
  opened(temporary(), (store) => {
    for (let height = 20; height <= 200; height++) {
      grow(store, height, keeping(20));
      expect(store.latest + 1 - store.oldest).toBeGreaterThanOrEqual(20);
      expect(store.latest + 1 - store.oldest).toBeLessThanOrEqual(40);
    }
  });
});

test("a damaged snapshot is not given out, and a damaged older segment costs only its own blocks", () => {
  const directory = scratch();
  const path = named(directory);
  opened(path, (store) => grow(store, 7, keeping(undefined)));
  const file = join(directory, "node-0.6.snapshot");
  const whole = fs.readFileSync(file);
  for (const index of [0, 20, 100, 230, 400, whole.length - 1]) {
    fs.writeFileSync(
      file,
      whole.map((byte, at) => (at === index ? byte ^ 1 : byte)),
    );
    expect(opened(path, (store) => [store.snapshotBytes(6), heightsOf(store)])).toEqual([undefined, [3]]);
  }
  fs.truncateSync(path, 30);
  expect(opened(path, (store) => [store.commit(2), store.commit(4)])).toEqual([undefined, commitAt(4)]);
});

test("a lost last segment is refused, since it held the signing state", () => {
  const directory = scratch();
  const path = named(directory);
  const syncedBytes = opened(path, (store) => {
    grow(store, 7, keeping(1));
    return store.syncAll();
  });
  expect(opened(path, (store) => store.latest, syncedBytes)).toBe(7);
  expect(() => new DiskStore(path, syncedBytes + 1)).toThrow(/whole bytes of the/);
  fs.rmSync(join(directory, "node-0.7.log"));
  expect(() => new DiskStore(path)).toThrow(/node-0.7.log is missing/);
});

describe.each([
  {
    kind: "a directory",
    place: named,
    calls: ["writeFileSync", "writeSync", "fdatasyncSync", "renameSync", "fsyncSync", "rmSync"],
  },
  { kind: "a temporary store", place: temporary, calls: ["ftruncateSync", "writeSync"] },
])("in $kind", ({ place, calls }) => {
  /** Ends `act` before each of its calls to the file system in turn, and has `check` look at what is left. */
  async function interruptEachStep(prepare, act, check) {
    const [real, mocked] = [await vi.importActual("node:fs"), await import("node:fs")];
    let left = Infinity;
    for (const name of calls) {
      // Nothing is lost from the page cache here, so a real flush would only take time.
      const call = /sync/.test(name) ? () => {} : real[name];
      vi.mocked(mocked[name]).mockImplementation((...args) => {
        if (left-- <= 0) throw new Error("killed");
        return call(...args);
      });
      onTestFinished(() => vi.mocked(mocked[name]).mockImplementation(real[name]));
    }
    for (let step = 0, finished = false; !finished; step++) {
      const where = place();
      opened(where, (store) => {
        prepare(store);
        store.sync();
        left = step;
        try {
          act(store);
          finished = true;
        } catch (error) {
          expect(error.message).toMatch(/killed/);
        }
        left = Infinity;
      });
      opened(where, (store) => {
        check(store, finished);
        const start = heightsOf(store).at(-1);
        expect(store.snapshotBytes(start)).toEqual(snapshotAt(start).bytes);
        for (let height = Math.min(start + 1, store.oldest); height <= store.latest; height++)
          expect(store.commit(height)).toEqual(commitAt(height));
        grow(store, 30, keeping(1));
      });
      expect(opened(where, (store) => [store.oldest, store.latest, heightsOf(store)])).toEqual([28, 30, [27, 30]]);
      if (typeof where === "string") expect(fs.readdirSync(join(where, ".."))).toHaveLength(4);
      else expect(new TemporaryFiles(where).heights("log")).toEqual([28, 31]);
      if (finished) expect(step).toBeGreaterThan(6);
    }
  }

  test("a kill at any step of a snapshot and its prune loses no block that is needed, nor the early proposal", () =>
    interruptEachStep(
      (store) => {
        grow(store, 8, keeping(1));
        store.saveEarlyProposal(proposalAt(10));
        store.saveCommit(commitAt(9), idAt(9));
      },
      (store) => store.saveSnapshot(snapshotAt(9), keeping(1)),
      (store, finished) => {
        expect([store.latest, store.stateHash, store.earlyProposal()]).toEqual([9, idAt(9), proposalAt(10)]);
        if (finished) expect([store.oldest, heightsOf(store)]).toEqual([7, [6, 9]]);
      },
    ));

  test.each([9, 20])("a kill at any step of a jump to %i leaves the node before it, whole, or after it", (height) =>
    interruptEachStep(
      (store) => {
        grow(store, 8, keeping(1));
        store.saveSigning(signingAt(9));
        store.saveEarlyProposal(proposalAt(10));
      },
      (store) => store.jumpTo(snapshotAt(height)),
      (store, finished) => {
        const jumped = finished || store.latest !== 8;
        expect([store.oldest, store.latest, store.signing()]).toEqual(
          jumped ? [height + 1, height, undefined] : [4, 8, signingAt(9)],
        );
        if (store.latest < 10) expect(store.earlyProposal()).toEqual(proposalAt(10));
      },
    ),
  );
});

test("a snapshot does not list the directory, which grows without end", () => {
  opened(named(), (store) => {
    grow(store, 1, keeping(undefined));
    fs.readdirSync.mockClear();
    grow(store, 12, keeping(undefined));
    expect([heightsOf(store), fs.readdirSync.mock.calls]).toEqual([[9, 12], []]);
  });
});
