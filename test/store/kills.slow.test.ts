import { expect, test } from "vitest";
import { AFTER_RENAME, BEFORE_RENAME, duringRestore, killSeries, PRUNED } from "../../bench/kills.js";
import { scratch } from "../support/cli.js";

const BUSY = { msAfterSubmit: 30 };

test.each([
  { protocol: "fast", nodes: 6 },
  { protocol: "classic", nodes: 4 },
])("$protocol loses no block and no acknowledged submit to SIGKILL, and signs nothing twice", async (options) => {
  const { blocks, submits } = await killSeries(scratch(), { options, moments: [BUSY, { shareOfStartUp: 0.8 }, BUSY] });
  expect(Math.min(blocks, submits)).toBeGreaterThanOrEqual(2);
});

test.each([...BEFORE_RENAME, ...AFTER_RENAME])("a migration that is killed before %s loses nothing", async (before) => {
  const counts = await killSeries(scratch(), { fixture: "store-1-kv-undecided", moments: [{ before }, BUSY] });
  expect(counts.midMigration).toBe(1);
  expect(counts.submits).toBeGreaterThan(0);
});

// snapshots.test.ts interrupts every step, and the soak kills at every step.
test("kills during a snapshot, a prune and a restore lose nothing", async () => {
  const steps = [
    { before: "renameSync:2", node: 0 },
    { before: "rmSync:1", node: 2 },
  ];
  const moments = [{ afterBlocks: 6, without: 3 }, ...steps, ...duringRestore("renameSync:2"), BUSY];
  const counts = await killSeries(scratch(), { options: { ...PRUNED, pipeline: true }, moments });
  expect(counts.midSnapshot).toBeGreaterThanOrEqual(2);
  expect(counts.submits).toBeGreaterThan(0);
});
