import { expect, test } from "vitest";
import { run, simulate } from "../../../src/index.js";
import { expectChain, PATIENT } from "../../support/chain.js";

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

test("an abort ends the run with what it has, and the end waits neither for a boot nor for a pause", async () => {
  const controller = new AbortController();
  const onProgress = ({ heights }) => heights > 0 && controller.abort();
  const result = await run({ duration: "1h", signal: controller.signal, onProgress });
  expect(result.outcome).toBe("interrupted");
  expect(result.heights).toBeGreaterThan(0);
  expect(await run({ duration: 200, faults: [{ at: 100, pause: 0, for: "30min" }] })).toMatchObject({ outcome: "ok" });
  expect(await run({ signal: AbortSignal.abort() })).toMatchObject({ outcome: "interrupted", heights: 0 });
});
