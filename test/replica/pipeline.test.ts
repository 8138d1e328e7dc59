import { describe, expect, test } from "vitest";
import { describeScenario } from "../../src/report/summary.js";
import { appWith } from "../support/apps.js";
import { SMALLEST, simulated } from "../support/simulated.js";

const OK = { outcome: "ok", reason: null };

test.each([
  ["fast", 20, 100],
  ["classic", 10, 150],
])("at a delay of 50 ms, %s decides %i heights a second, at a latency of %i ms", async (protocol, rate, ms) => {
  const result = await simulated({ protocol, pipeline: true, delay: 50, warmup: "1s", duration: "2s" });
  expect(result).toMatchObject({
    ...OK,
    heightsPerSecond: rate,
    latencyMs: { p50: ms, max: ms },
    rounds: { 0: 2 * rate },
  });
  expect(result.notes).toContainEqual(expect.stringContaining("pipeline is on"));
  expect(describeScenario(result.scenario, true)).toContain(", pipeline, ");
});

test("it sends and signs no more than the paper's protocol, and nothing past the last height", async () => {
  const result = await simulated({ pipeline: true, delay: 5, heights: 10 });
  expect(result).toMatchObject({ messages: { sent: 350 }, signatures: { signed: 70, verified: 290 } });
});

test("an early block leaves out its parent's transactions, and an idle cluster stays idle", async () => {
  const options = { pipeline: true, delay: 50, duration: "2s", blockTxs: 100, txSize: 32 };
  const busy = await simulated({ ...options, rate: 1500 });
  expect(busy).toMatchObject({ ...OK, rounds: { 0: busy.heights }, transactions: { refused: 0 } });
  // Without the option, blocks of this size carry 1,000 a second.
  expect(busy.txPerSecond).toBeGreaterThan(1350);
  expect(await simulated({ ...options, rate: 0.1 })).toMatchObject({ ...OK, heights: 1 });
});

test("getValue sees the state one block back, and validate the state after the parent", async () => {
  const app = appWith(`
    applied: 0,
    apply({ height }) { this.applied = height; return String(height); },
    getValue(txs, height) { if (this.applied !== Math.max(height - 2, 0)) throw new Error("wrong state"); return txs; },
    validate({ height }) { return this.applied === height - 1; },
  `);
  expect(await simulated({ app, pipeline: true, delay: 5, heights: 8 })).toMatchObject({
    ...OK,
    rounds: { 0: 8 },
    warnings: [],
  });
});

describe.each(SMALLEST)("$protocol", (cluster) => {
  const base = { ...cluster, pipeline: true, delay: 5, heights: 4 };

  test("an early proposal is never made twice, whenever all crash", async () => {
    const everyone = [...Array(cluster.nodes).keys()];
    for (let at = 1; at < 40; at += 3) {
      const faults = [
        { at, crash: everyone },
        { at: at + 1, restart: everyone },
      ];
      expect(await simulated({ ...base, faults })).toMatchObject({ ...OK, heights: 4, evidence: [] });
    }
  });
});

test("an early block on a parent that is not decided costs one round", async () => {
  // Only node 2, which proposes height 2, gets the first block of height 1.
  const deliver = (_from, to, { type, height, round }) => type !== "proposal" || height > 1 || round > 0 || to === 2;
  const result = await simulated({ pipeline: true, delay: 5, heights: 4 }, { deliver });
  expect(result).toMatchObject(OK);
  expect(result.rounds).toEqual({ 0: 2, 1: 2 });
});
