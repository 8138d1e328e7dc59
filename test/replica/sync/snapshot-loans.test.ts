import { expect, test } from "vitest";
import { sha256 } from "../../../src/crypto/backend.js";
import { SnapshotLoans } from "../../../src/replica/sync/snapshot-loans.js";

test.each([
  ["a part that exists", 1],
  ["a part past the end", 1e6],
])("a peer that asks each new snapshot for %s keeps only the last in memory, and not for long", (_, part) => {
  const store = { snapshots: [], snapshotBytes: () => Buffer.alloc(100) };
  const timers = [];
  let nowMs = 0;
  const clock = { now: () => nowMs, after: (_ms, task) => timers.push(task) };
  const loans = new SnapshotLoans({ store, clock, hash: sha256, timing: { repairInterval: 30 } });
  for (let height = 1; height <= 50; height++) {
    store.snapshots = [{ height }];
    expect(loans.lend(5, height, part) !== undefined).toBe(part === 1);
  }
  expect([...loans.loaded.keys()]).toEqual([50]);
  nowMs = 5000;
  timers.pop()();
  expect(loans.loaded.size).toBe(0);
});
