// The models here count in whole microseconds, so they have none of the drift of the simulator's floating-point time.
import fc from "fast-check";
import { expect, test } from "vitest";
import { simulated } from "../../support/simulated.js";

const STEPS = { fast: 2, classic: 3 };
const NODES = { fast: 6, classic: 4 };

/** A length of up to `most` heights, which more often than not ends on a decision or one microsecond from it. */
const lengthIn = (periodUs, most) =>
  fc
    .tuple(
      fc.integer({ min: 0, max: most }),
      fc.oneof(fc.constant(0), fc.constantFrom(0, -1, 1), fc.integer({ min: 0, max: periodUs })),
    )
    .map(([heights, offsetUs]) => Math.max(0, heights * periodUs + offsetUs));

const windows = fc
  .record({
    protocol: fc.constantFrom("fast", "classic"),
    delayUs: fc.oneof(fc.constantFrom(700, 1100, 3300, 10_100, 50_000), fc.integer({ min: 600, max: 60_000 })),
  })
  .chain(({ protocol, delayUs }) => {
    const periodUs = STEPS[protocol] * delayUs;
    return fc.tuple(lengthIn(periodUs, 8), lengthIn(periodUs, 16)).map(([warmupUs, endUs]) => ({
      protocol,
      delayUs,
      periodUs,
      warmupUs,
      // The end is drawn by itself, so that it can fall on a decision even when the warm-up does not.
      endUs: endUs >= warmupUs + 1000 ? endUs : warmupUs + Math.max(endUs, 1000),
    }));
  });

const run = ({ protocol, delayUs, warmupUs, endUs }, options) =>
  simulated({
    protocol,
    nodes: NODES[protocol],
    delay: delayUs / 1000,
    warmup: warmupUs / 1000,
    duration: (endUs - warmupUs) / 1000,
    ...options,
  });

const sum = (values) => values.reduce((total, value) => total + value, 0);

function expectRates(result, { warmupUs, endUs, periodUs, protocol }, heights, txs) {
  const seconds = (endUs - warmupUs) / 1e6;
  expect(result).toMatchObject({ outcome: "ok", heights, elapsedMs: (endUs - warmupUs) / 1000 });
  expect(result.transactions.decided).toBe(txs);
  expect(result.heightsPerSecond).toBeCloseTo(heights / seconds, 2);
  expect(result.txPerSecond).toBeCloseTo(txs / seconds, 2);
  expect([sum(result.timeline.heights), sum(result.timeline.txs)]).toEqual([heights, txs]);
  expect(result.latencySamples.blocks).toBe(heights * NODES[protocol]);
  const ms = periodUs / 1000;
  if (heights > 0) expect(result.latencyMs).toEqual({ mean: ms, p50: ms, p90: ms, p99: ms, max: ms });
}

test("with full blocks, a height is decided every 2 or 3 delays, for any warm-up and duration", async () => {
  const property = fc.asyncProperty(windows, async (window) => {
    const { periodUs, warmupUs, endUs, protocol } = window;
    const heights = Math.floor(endUs / periodUs) - Math.floor(warmupUs / periodUs);
    const result = await run(window, { blockTxs: 3 });
    expectRates(result, window, heights, 3 * heights);
    if (warmupUs > 0 && (endUs - warmupUs) % periodUs === 0) {
      const nodes = NODES[protocol];
      const broadcasts = heights * (1 + (STEPS[protocol] - 1) * nodes);
      expect([result.signatures.signed, result.messages.sent]).toEqual([broadcasts, broadcasts * (nodes - 1)]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

/**
 * The blocks that are decided by `endUs`, each with the due times of its transactions. Transaction i is due at i gaps,
 * and is sent then, or at the next multiple of 2 ms if the gap is shorter than that. A block is built as soon as the
 * last is decided and a transaction is waiting.
 */
function blocksUnder(gapUs, blockTxs, { periodUs, endUs }) {
  const sentUs = (index) => (gapUs >= 2000 ? index * gapUs : 2000 * Math.ceil((index * gapUs) / 2000));
  const blocks = [];
  for (let next = 0, builtUs = 0; builtUs + periodUs <= endUs; builtUs = Math.max(builtUs + periodUs, sentUs(next))) {
    const dueUs = [];
    const decidedUs = builtUs + periodUs;
    while (dueUs.length < blockTxs && sentUs(next) <= builtUs) {
      // A transaction that is sent at the very instant of a decision may get into the next block or the one after.
      fc.pre(sentUs(next) !== blocks.at(-1)?.decidedUs);
      dueUs.push(gapUs * next++);
    }
    blocks.push({ decidedUs, dueUs });
  }
  return blocks;
}

test("under a rate, the counts and the transactions' latency are those of a queue served once a height", async () => {
  const loads = fc.record({
    txsPerHeight: fc.integer({ min: 3, max: 200 }).map((tenths) => tenths / 10),
    blockTxs: fc.constantFrom(5, 1000),
  });
  const property = fc.asyncProperty(windows, loads, async (window, { txsPerHeight, blockTxs }) => {
    const { warmupUs, endUs, periodUs, protocol } = window;
    const gapUs = Math.round(periodUs / txsPerHeight) + 1;
    const blocks = blocksUnder(gapUs, blockTxs, window);
    const measured = blocks.filter(({ decidedUs }) => decidedUs > warmupUs);
    const latenciesMs = measured
      .flatMap(({ decidedUs, dueUs }) => dueUs.map((due) => (decidedUs - due) / 1000))
      .sort((a, b) => a - b);
    const decided = latenciesMs.length;
    const unfinished = Math.floor(endUs / gapUs) + 1 - sum(blocks.map(({ dueUs }) => dueUs.length));

    const result = await run(window, { rate: 1e6 / gapUs, blockTxs });
    expectRates(result, window, measured.length, decided);
    expect(result.transactions).toEqual({ decided, unfinished, refused: 0, submitted: decided + unfinished });
    expect(result.fullBlocks).toBe(measured.filter(({ dueUs }) => dueUs.length === blockTxs).length);
    expect(result.latencySamples.txs).toBe(decided * NODES[protocol]);
    if (decided === 0) return;
    expect(result.txLatencyMs.mean).toBeCloseTo(sum(latenciesMs) / decided, 2);
    expect(result.txLatencyMs.max).toBe(latenciesMs.at(-1));
    for (const percent of [50, 90, 99]) {
      const exact = latenciesMs[Math.ceil((percent * decided) / 100) - 1];
      expect(Math.abs(result.txLatencyMs[`p${percent}`] / exact - 1)).toBeLessThanOrEqual(0.001);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
