import { describe, expect, test } from "vitest";
import { appWith } from "../../support/apps.js";
import { SMALLEST, simulated } from "../../support/simulated.js";
import { CUT_OFF, expectJumped, PRUNED } from "../../support/snapshots.js";

const CRASHED = [
  { at: 50, crash: 0 },
  { at: 1500, restart: 0 },
];

describe.each(SMALLEST)("$protocol", (cluster) => {
  test("a node without a store that is behind all retained blocks fetches a snapshot", async () => {
    const result = await simulated({ ...cluster, ...PRUNED, faults: CUT_OFF });
    expectJumped(result);
    expect(result.transactions.decided).toBe(2 * PRUNED.heights);
  });

  test("so does one that restarts, under load and pipelined, and it restarts again from that snapshot", async () => {
    const faults = [...CRASHED, { at: 1650, crash: 0 }, { at: 1700, restart: 0 }];
    const load = { app: "kv", rate: 100, blockTxs: 50, pipeline: true, heights: 90 };
    expectJumped(await simulated({ ...cluster, ...PRUNED, ...load, faults }), 90);
  });
});

test("a snapshot that only f power offers is not even asked for", async () => {
  let requests = 0;
  const deliver = (from, _to, { type }) => {
    if (type === "snapshotRequest") requests++;
    return type !== "snapshotOffer" || from === 3;
  };
  const result = await simulated({ ...PRUNED, heights: 30, faults: CUT_OFF }, { deliver });
  expect([result.outcome, requests]).toEqual(["stalled", 0]);
});

test("one peer that sends parts is enough, while the others take requests and send none", async () => {
  const deliver = (from, _to, { type }) => type !== "snapshotPart" || from === 4;
  expectJumped(await simulated({ ...PRUNED, faults: CUT_OFF }, { deliver }));
});

test("a run without a store takes no snapshot unless it is asked to", async () => {
  const app = appWith(`snapshot() { throw new Error("called"); }, restore() {}`);
  const large = { app, heights: 3, blockTxs: 2, txSize: 2 ** 20 };
  expect((await simulated(large)).warnings).toEqual([]);
  expect(await simulated({ ...large, snapshotEvery: 3 })).toMatchObject({
    outcome: "ok",
    warnings: expect.arrayContaining([expect.stringMatching(/failed in snapshot at height 3: called/)]),
  });
});

test("snapshots that differ between nodes draw a warning", async () => {
  const app = appWith("snapshot: () => Uint8Array.of(node), restore() {}");
  const { warnings } = await simulated({ app, heights: 3, snapshotEvery: 2 });
  expect(warnings).toEqual([expect.stringMatching(/snapshots of one height differ between nodes/)]);
});

test.each(["snapshotEvery", "retainBlocks"])("%s is refused for an application without snapshots", async (key) => {
  await expect(simulated({ app: appWith(""), heights: 1, [key]: 5 })).rejects.toThrow(
    `${key} is set, but the application cannot take snapshots`,
  );
});
