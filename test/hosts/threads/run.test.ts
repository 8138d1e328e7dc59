import { describe, expect, test } from "vitest";
import { run, simulate } from "../../../src/index.js";

/** Timeouts that even a very busy machine does not reach, so that every height is the good case. */
const PATIENT = { timeoutPropose: "60s", timeoutPrecommit: "60s", repairInterval: "60s", stallTimeout: "60s" };

function expectChain(result, heights) {
  expect(result).toMatchObject({ outcome: "ok", heights, simulated: false, witness: { height: heights } });
  expect(new Set(result.nodes.map(({ height, head }) => `${height} ${head}`)).size).toBe(1);
}

test("the good case costs 35 messages, 7 signs and 29 verifies a height", async () => {
  const result = await run({ ...PATIENT, heights: 50, blockTxs: 10 });
  expectChain(result, 50);
  expect(result).toMatchObject({
    rounds: { 0: 50 },
    signatures: { signed: 350, verified: 1450, rejected: 0 },
    transactions: { decided: 500 },
  });
  expect(result.messages.sent).toBe(35 * 50);
  expect(result.heightsPerSecond).toBeCloseTo((1000 * 50) / result.elapsedMs, 2);
});

test.each([1, 7, 11, 31])("a cluster of %i runs", async (nodes) => {
  expectChain(await run({ nodes, heights: 3 }), 3);
});

test.each([[[5, 4, 3, 2, 1, 1]], [[100, 1, 1]]])("a cluster with powers %j runs", async (powers) => {
  expectChain(await run({ powers, heights: 20 }), 20);
});

describe.each(["pool", "inline", "shared"])("verify: %s", (verify) => {
  test.each(["sodium", "node", "noble"])("runs with %s, and checks each signed transaction", async (crypto) => {
    const result = await run({ ...PATIENT, verify, crypto, poolSize: 2, heights: 3, blockTxs: 2, signedTxs: true });
    expectChain(result, 3);
    expect(result.scenario.crypto).toBe(crypto);
    expect(result.txSignatures.verified).toBe(verify === "shared" ? 6 : 36);
    expect(result.notes.some((note) => note.startsWith("Shared"))).toBe(verify === "shared");
  });
});

test("a message never arrives early, so latency is at least 2Δ, and 3Δ for classic", async () => {
  for (const [protocol, steps] of [
    ["fast", 2],
    ["classic", 3],
  ]) {
    const result = await run({ ...PATIENT, protocol, delay: "20ms", heights: 5 });
    expect(result.latencyPercentilesMs[0]).toBeGreaterThanOrEqual(20 * steps);
  }
});

test("run and simulate give results of one shape, and a result's scenario runs again as it is", async () => {
  const keysOf = (result) =>
    Object.entries(result).map(([key, value]) => [
      key,
      ["machine", "latencyMs", "signatures"].includes(key) && Object.keys(value),
    ]);
  const real = await run({
    heights: 4,
    rate: 500,
    regions: "eu-west-1:3,eu-west-2:3",
    faults: [{ at: "1h", heal: true }],
  });
  const again = await run(JSON.parse(JSON.stringify(real.scenario)));
  expect(again.scenario).toEqual(real.scenario);
  expect(keysOf(await simulate(real.scenario))).toEqual(keysOf(real));
  const { submitted, refused, unfinished, decided } = real.transactions;
  expect(submitted).toBe(decided + refused + unfinished);
});

describe.each([
  { protocol: "fast", nodes: 6 },
  { protocol: "classic", nodes: 4 },
])("$protocol with f + 1 nodes down", (cluster) => {
  const crash = { at: 0, crash: [0, 3] };

  test("halts without harm, and resumes when one returns", async () => {
    const result = await run({ ...cluster, heights: 8, stallTimeout: "60s", faults: [crash, { at: 500, restart: 3 }] });
    expect(result).toMatchObject({ outcome: "ok", heights: 8, recovery: { restarts: 1 } });
    expect(result.timeline.heights.slice(0, Math.floor(500 / result.timeline.bucketMs))).not.toContain(1);
    expect(result.nodes.map(({ up }) => up).slice(0, 4)).toEqual([false, true, true, true]);
  });

  test("is stalled, with the reason, if none returns", async () => {
    for (const limit of [{ heights: 5, stallTimeout: 300 }, { duration: 300 }]) {
      const { outcome, reason, heights } = await run({ ...cluster, ...limit, faults: [crash] });
      expect({ outcome, heights }).toEqual({ outcome: "stalled", heights: 0 });
      expect(reason).toContain(
        `nodes 0, 3 are down, which leaves a power of ${cluster.nodes - 2} where a quorum needs ${cluster.nodes - 1}`,
      );
    }
  });
});

test.each([
  ["fast", "pool"],
  ["classic", "inline"],
])("%s in %s mode comes through every kind of fault", async (protocol, verify) => {
  const faults = [
    { at: 50, crash: 2 },
    { at: 60, restart: 2 },
    { at: 70, crash: 2 },
    { at: 200, restart: 2 },
    {
      at: 300,
      partition: [
        [0, 1, 2],
        [3, 4, 5],
      ],
    },
    { at: 450, heal: true },
    { at: 500, cut: { from: 0 } },
    { at: 500, network: { loss: 0.2, duplicate: 0.2, jitter: 5, bandwidth: "100Mbit" } },
    { at: 600, pause: 4, for: 200 },
    { at: 700, heal: true },
    { at: 750, crash: [0, 1, 2, 3, 4, 5] },
    { at: 760, restart: [0, 1, 2, 3, 4, 5] },
  ];
  // At 2Δ a height, 80 heights cannot be over before the last event.
  const result = await run({ protocol, verify, delay: 5, heights: 80, blockTxs: 2, stallTimeout: "60s", faults });
  expectChain(result, 80);
  expect(result.faults).toHaveLength(faults.length);
  expect(result.evidence).toEqual([]);
});

test("an abort ends the run with what it has, and the end waits neither for a boot nor for a pause", async () => {
  const controller = new AbortController();
  const onProgress = ({ heights }) => heights > 0 && controller.abort();
  const result = await run({ duration: "1h", signal: controller.signal, onProgress });
  expect(result.outcome).toBe("interrupted");
  expect(result.heights).toBeGreaterThan(0);
  expect(await run({ duration: 200, faults: [{ at: 100, pause: 0, for: "30min" }] })).toMatchObject({ outcome: "ok" });
  expect(await run({ signal: AbortSignal.abort() })).toMatchObject({ outcome: "interrupted", heights: 0 });
});
