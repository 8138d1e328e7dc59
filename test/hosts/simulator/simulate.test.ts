import { existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { simulate } from "../../../src/index.js";
import { externalData } from "../../support/external.js";
import { simulated } from "../../support/simulated.js";

const exactly = (ms) => ({ mean: ms, p50: ms, p90: ms, p99: ms, max: ms });

test.each([50, 0.3, 123.456])("with a delay of %d ms, latency is exactly 2Δ, and 3Δ for classic", async (delay) => {
  expect((await simulated({ delay, heights: 30 })).latencyMs).toEqual(exactly(Number((2 * delay).toFixed(3))));
  expect((await simulated({ delay, heights: 30, protocol: "classic" })).latencyMs).toEqual(
    exactly(Number((3 * delay).toFixed(3))),
  );
});

test.each([
  ["fast", 6, 35, 7, 29],
  ["fast", 21, 440, 22, 356],
  ["classic", 6, 65, 13, 53],
])(
  "%s at n=%i sends %i messages a height, and makes %i signatures and checks %i",
  async (protocol, nodes, sent, signed, verified) => {
    const result = await simulated({ protocol, nodes, delay: 10, heights: 10 });
    expect(result).toMatchObject({
      messages: { sent: 10 * sent },
      signatures: { signed: 10 * signed, verified: 10 * verified },
    });
  },
);

test("a charged signature takes its stated time", async () => {
  // At each of two hops a signature is made, and at the first one is checked. Then three or four votes are checked in a row.
  const { latencyMs, notes } = await simulated({ delay: 50, heights: 1, signCost: 1, verifyCost: 2 });
  expect(latencyMs.max).toBeGreaterThanOrEqual(100 + 2 * 1 + 2 + 3 * 2);
  expect(latencyMs.max).toBeLessThanOrEqual(100 + 3 * 1 + 2 + 4 * 2);
  expect(notes[0]).toContain("cost 1 ms to make and 2 ms to verify");
});

test("one seed gives one result, byte for byte, and another seed another", async () => {
  const faults = [
    { at: 200, crash: 0 },
    { at: 400, restart: 0 },
  ];
  const options = {
    app: "test/fixtures/apps/journal.js",
    duration: 2000,
    rate: 200,
    loss: 0.2,
    jitter: 9,
    byzantine: "5:equivocate",
    faults,
  };
  const [first, second, other] = await Promise.all(
    [1, 1, 2].map(async (seed) =>
      JSON.stringify({ ...(await simulate({ ...options, seed })), machine: null, scenario: null }),
    ),
  );
  expect(second).toBe(first);
  expect(other).not.toBe(first);
  expect(JSON.parse(first)).toMatchObject({ simulated: true, outcome: "ok", recovery: { restarts: 1 } });
});

test("real signatures change the witness, and not the timing", async () => {
  const [real, modelled] = await Promise.all(
    ["real", "modelled"].map((signatures) =>
      simulate({ signatures, signedTxs: true, blockTxs: 2, delay: 5, heights: 4 }),
    ),
  );
  expect([real.witness, modelled.witness]).toEqual([{ height: 4, signatures: 5 }, null]);
  expect(real).toMatchObject({ outcome: "ok", latencyMs: modelled.latencyMs, signatures: modelled.signatures });
});

test("open-loop latency counts from when a transaction was due, and overload is reported", async () => {
  const stalledAWhile = await simulated({
    rate: 100,
    blockTxs: 1000,
    delay: 5,
    duration: 2000,
    faults: [{ at: 500, pause: [0, 1], for: 1000 }],
  });
  expect(stalledAWhile.txLatencyMs.max).toBeGreaterThan(990);
  expect(stalledAWhile.txLatencyMs.p90).toBeGreaterThan(750);
  const { transactions, txPerSecond } = await simulated({
    rate: 5000,
    blockTxs: 10,
    delay: 5,
    duration: 1000,
    mempoolSize: 500,
  });
  expect(txPerSecond).toBeCloseTo(1000, -2);
  // The mempool is full but for the last 50 ms of decisions, which the nodes report as they stop.
  expect(transactions).toMatchObject({
    submitted: 5001,
    unfinished: expect.toSatisfy((count) => count >= 450 && count <= 500),
  });
  expect(transactions.refused).toBe(5001 - transactions.decided - transactions.unfinished);
});

test("a warm-up is left out of every figure", async () => {
  const result = await simulated({ delay: 5, warmup: 1001, duration: 500, faults: [{ at: 499, heal: true }] });
  expect(result).toMatchObject({
    heights: 50,
    elapsedMs: 500,
    messages: { sent: 50 * 35 },
    signatures: { verified: 50 * 29 },
    faults: [{ at: 499 }],
  });
  expect(result.nodes[0].height).toBe(150);
});

test("a simulation can be interrupted", async () => {
  const controller = new AbortController();
  const result = await simulate({ duration: "100h", signal: controller.signal, onProgress: () => controller.abort() });
  expect(result.outcome).toBe("interrupted");
  expect(result.heights).toBeGreaterThan(0);
});

const latencyMatrix = externalData("latency/aws-rtt-p50.json");

describe.skipIf(!existsSync(latencyMatrix))("on measured AWS delays, mean latency is the closed-form value", () => {
  test.each([
    ["fast", "us-east-1:2,eu-west-1:2,ap-northeast-1:2", 155.3],
    ["fast", "us-east-1:4,us-east-2:3,ap-southeast-2:3", 157.5],
    ["classic", "us-east-1:4,us-east-2:3,ap-southeast-2:3", 76.1],
  ])("%s on %s", async (protocol, regions, ms) => {
    expect((await simulated({ protocol, regions, latencyMatrix, heights: 200 })).latencyMs.mean).toBeCloseTo(ms, 1);
  });
});

test.each([
  [{ loss: 1 }, "nodes 0, 1, 2, 3, 4, 5 are cut off"],
  [
    {
      faults: [
        { at: 100, cut: { from: 1 } },
        { at: 100, network: { to: 2, loss: 1 } },
      ],
    },
    "nodes 1, 2 are cut off",
  ],
])("a run that ends with too few live links, as with %j, has stalled", async (options, cause) => {
  expect(await simulated({ duration: 500, ...options })).toMatchObject({
    outcome: "stalled",
    reason: expect.stringContaining(cause),
  });
});
