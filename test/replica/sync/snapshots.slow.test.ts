import { expect, test } from "vitest";
import { simulated } from "../../support/simulated.js";
import { CUT_OFF, expectJumped, PRUNED } from "../../support/snapshots.js";

test("a forger's false snapshots and parts are never restored, and hold nothing up", async () => {
  const sent = new Set();
  const deliver = (from, to, { type }) => Boolean(from === 3 && to === 0 ? sent.add(type) : true);
  const options = { ...PRUNED, app: "test/fixtures/apps/padded.js", byzantine: "3:forge", heights: 30 };
  expectJumped(await simulated({ ...options, faults: CUT_OFF }, { deliver }), 30);
  expect([...sent]).toEqual(expect.arrayContaining(["snapshotOffer", "snapshotPart"]));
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

test("the ledger goes on from a fetched snapshot, under its own load", async () => {
  const options = { ...PRUNED, app: "examples/ledger/app.js", heights: 30, faults: CUT_OFF };
  expectJumped(await simulated(options), 30);
});
