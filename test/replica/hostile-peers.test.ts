// What one validator can cost the others, on whole replicas. inbox/inbox.test.ts has the costs of single frames.

import { expect, test } from "vitest";
import { LIMITS } from "../../src/base/limits.js";
import { anySizeApp } from "../support/apps.js";
import { SMALLEST, simulated } from "../support/simulated.js";

const OK = { outcome: "ok", reason: null };

test("a node that keeps asking for its 4 MB block neither stalls 100 Mbit links nor gets much", async () => {
  const sentToLeech = new Map();
  const deliver = (from, to, { commits = [], block }) => {
    const bytes = [...commits, { block }].reduce((sum, carrier) => sum + (carrier.block?.length ?? 0), 0);
    if (to === 1 && bytes > LIMITS.blockBytes / 2) sentToLeech.set(from, (sentToLeech.get(from) ?? 0) + 1);
    return true;
  };
  // The limit on bandwidth comes once the block is decided.
  const options = {
    app: anySizeApp(),
    delay: 5,
    duration: "3s",
    blockTxs: 100,
    faults: [{ at: 50, network: { bandwidth: "100Mbit" } }],
  };
  const silent = await simulated({ ...options, byzantine: { 1: "silent" } });
  const leech = await simulated({ ...options, byzantine: { 1: "leech" } }, { deliver });
  expect(leech).toMatchObject(OK);
  expect(leech.heights).toBeGreaterThanOrEqual(0.9 * silent.heights);
  expect(Math.min(...sentToLeech.values())).toBeGreaterThan(0);
  expect(Math.max(...sentToLeech.values())).toBeLessThanOrEqual(3);
});

test("costly relays do not slow a cluster whose verifications take time", async () => {
  const options = { delay: 5, duration: "1s", verifyCost: 0.1 };
  const silent = await simulated({ ...options, byzantine: { 1: "silent" } });
  const exhaust = await simulated({ ...options, byzantine: { 1: "exhaust" } });
  expect(exhaust).toMatchObject({ ...OK, dropped: { forged: expect.toSatisfy((count) => count > 100) } });
  expect(exhaust.heights).toBeGreaterThanOrEqual(0.9 * silent.heights);
  // Each of five nodes spends at most a twentieth of its time, and its first burst, on what it then drops.
  expect(exhaust.signatures.verified - silent.signatures.verified).toBeLessThan(5 * 1000);
});

test("repair does not choke a slow link that nobody described", async () => {
  const faults = [{ at: 0, network: { bandwidth: "1Mbit" } }];
  const result = await simulated({ heights: 3, blockTxs: 100, duration: "30s", stallTimeout: "10min", faults });
  expect(result).toMatchObject({ ...OK, heights: 3 });
  expect(result.messages.bytes).toBeLessThan(8e6);
});

test.each([
  ["proposers make the load", {}],
  ["a client makes the load", { rate: 500 }],
])("huge blocks with false times inflate no figure where %s", async (_, load) => {
  const options = { ...load, delay: 5, heights: 30, blockTxs: 100 };
  const honest = await simulated(options);
  const stuffed = await simulated({ ...options, byzantine: { 1: "stuff" } });
  expect(stuffed).toMatchObject(OK);
  expect(stuffed.messages.bytes).toBeGreaterThan(2 * 4 * LIMITS.blockBytes);
  expect(stuffed.latencyPercentilesMs).toEqual(honest.latencyPercentilesMs);
  expect(stuffed.transactions.decided).toBeLessThanOrEqual(load.rate ? stuffed.transactions.submitted : 30 * 100);
  expect(stuffed.timeline.txs.reduce((sum, txs) => sum + txs)).toBe(stuffed.transactions.decided);
  expect(stuffed.txPerSecond).toBeLessThanOrEqual(load.rate ? 1.01 * load.rate : honest.txPerSecond);
});

test("a block of more than blockTxs gets no vote, and none of its signatures is checked", async () => {
  const result = await simulated({ delay: 5, heights: 12, signedTxs: true, byzantine: { 1: "stuff" } });
  expect(result).toMatchObject({ ...OK, rounds: { 1: 2 } });
  expect(result.txSignatures.verified).toBeLessThanOrEqual(6 * 2 * 14);
});

/** Node 0 has been given a smaller `blockTxs` than the blocks that its peers make. */
const strictNode = {
  environment: (env) =>
    env.self === 0 ? { ...env, plan: { ...env.plan, scenario: { ...env.plan.scenario, blockTxs: 1 } } } : env,
};

test.each(SMALLEST)("$protocol: a node still decides an overfull block that the others vote for", async (cluster) => {
  const result = await simulated({ ...cluster, delay: 5, heights: 3 }, strictNode);
  expect(result).toMatchObject({ ...OK, rounds: { 0: 3 }, recovery: { catchUps: 0 } });
});
