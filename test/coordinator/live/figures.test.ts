import { expect, test } from "vitest";
import { EventLog } from "../../../src/coordinator/event-log.js";
import { RecentBlocks } from "../../../src/coordinator/live/recent-blocks.js";
import { Samples } from "../../../src/coordinator/live/samples.js";
import { SharedCounters } from "../../../src/harness/shared-counters.js";

const reading = (atMs, cpuMs, counts = {}) => ({
  atMs,
  cpuMs,
  totals: { ...SharedCounters.create(0).totals(), ...counts },
});

test("a sample holds its own interval's figures, and an interrupted call counts at the others' mean", () => {
  const samples = new Samples(reading(0, 100));
  for (const ms of [4, 4, 9]) {
    samples.blockDecided(10);
    samples.blockLatency.record(ms);
  }
  const counts = { signed: 10, signMs: 50, verified: 101, verifyMs: 900, slowVerifies: 1, slowVerifyMs: 700 };
  samples.take(reading(2000, 1100, counts));
  samples.take(reading(3000, 1100, counts));
  expect(samples.all).toMatchObject([
    { heightsPerSecond: 1.5, txPerSecond: 15, blockLatency: { p50: 4, p99: 9 }, cores: 0.5 },
    { heightsPerSecond: 0, txPerSecond: 0, blockLatency: null, cores: 0, signShare: 0, verifyShare: 0 },
  ]);
  expect(samples.all[0]).toMatchObject({ signShare: 0.05, verifyShare: 0.202 });
});

test("samples, blocks and events are kept in bounded memory", () => {
  const [samples, blocks, log] = [new Samples(reading(0, 0)), new RecentBlocks(), new EventLog()];
  for (let count = 1; count <= 1100; count++) {
    samples.take(reading(1000 * count, 0));
    blocks.add({ height: count }, undefined);
    log.add({ at: count, heal: true });
  }
  expect(samples.all).toHaveLength(120);
  expect(blocks.latest(2000)).toHaveLength(1024);
  expect([log.played.length, log.unrecorded, log.latest.length, log.latest.at(-1).at]).toEqual([1000, 100, 30, 1100]);
});

test("the record of events ends, with no gap, before it would outgrow a scenario file", () => {
  const log = new EventLog();
  for (let at = 0; at < 10; at++) log.add({ at, submit: "x".repeat(2 ** 20) });
  log.add({ at: 10, heal: true });
  expect(log.played.map(({ at }) => at)).toEqual([0, 1, 2, 3, 4, 5, 6]);
  expect(log.unrecorded).toBe(4);
});
