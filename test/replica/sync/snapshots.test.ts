import { describe, expect, test } from "vitest";
import { appWith } from "../../support/apps.js";
import { SMALLEST, simulated } from "../../support/simulated.js";

const PRUNED = { delay: 10, snapshotEvery: 4, retainBlocks: 2, heights: 60 };
const CUT_OFF = [
  { at: 50, partition: [[0]] },
  { at: 1500, heal: true },
];
const CRASHED = [
  { at: 50, crash: 0 },
  { at: 1500, restart: 0 },
];

function expectJumped(result, heights = PRUNED.heights) {
  expect(result).toMatchObject({ outcome: "ok", heights, warnings: [] });
  expect(result.recovery.fetchedSnapshots).toBeGreaterThan(0);
  expect(Object.values(result.rounds).reduce((sum, count) => sum + count)).toBe(heights);
}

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

test("a forger's false snapshots and parts are never restored, and hold nothing up", async () => {
  const sent = new Set();
  const deliver = (from, to, { type }) => Boolean(from === 3 && to === 0 ? sent.add(type) : true);
  const options = { ...PRUNED, app: "test/fixtures/apps/padded.js", byzantine: "3:forge", heights: 30 };
  expectJumped(await simulated({ ...options, faults: CUT_OFF }, { deliver }), 30);
  expect([...sent]).toEqual(expect.arrayContaining(["snapshotOffer", "snapshotPart"]));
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

test("a transfer that outlasts many snapshots, on slow and lossy links, ends with the node back in consensus", async () => {
  let lastVoted = 0;
  const deliver = (from, _to, { type, height }) => {
    if (from === 0 && type === "precommit") lastVoted = height;
    return true;
  };
  const network = { bandwidth: "1Mbit", loss: 0.05, timeoutPropose: 60, timeoutPrecommit: 20, stallTimeout: "60s" };
  const options = { ...PRUNED, ...network, snapshotEvery: 10, app: "test/fixtures/apps/padded.js", heights: 150 };
  const faults = [CUT_OFF[0], { at: 5000, heal: true }];
  const result = await simulated({ ...options, faults }, { deliver });
  expectJumped(result, 150);
  expect(result.recovery.fetchedSnapshots).toBe(1);
  expect(lastVoted).toBeGreaterThan(140);
});

test("a leech that keeps asking for a snapshot gets each part once, and then only its budget for repeats", async () => {
  let [requests, parts] = [0, 0];
  const deliver = (from, to, { type, bytes }) => {
    if (from === 1 && to === 0 && type === "snapshotRequest") requests++;
    if (from === 0 && to === 1 && type === "snapshotPart") parts += bytes.length;
    return true;
  };
  const options = { ...PRUNED, snapshotEvery: 10, app: "test/fixtures/apps/padded.js", byzantine: "1:leech" };
  const { outcome, elapsedMs } = await simulated({ ...options, heights: 35 }, { deliver });
  expect(outcome).toBe("ok");
  expect(requests).toBeGreaterThan(100);
  expect(parts).toBeGreaterThan(1_500_000);
  expect(parts).toBeLessThan(2 * 1_510_000 + 2 ** 20 + 2 ** 17 + (2 ** 18 * elapsedMs) / 1000);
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
