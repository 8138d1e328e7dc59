import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { benchCsv } from "../../../src/report/bench-csv.js";
import { benchGrid, benchText } from "../../../src/report/bench-table.js";
import { bottleneckOf } from "../../../src/tools/measure/bottleneck.js";
import { benchResult, onThreads, rowFrom } from "../../support/measured.js";
import { simulated } from "../../support/simulated.js";

const atRates = (...rates) => rates.map((heightsPerSecond) => onThreads({ heightsPerSecond }));
const STARVED = { cpuMs: 200, threads: [{ waitMs: 3000 }] };

test("steady repeats earn no caution, and the floor is explained under the table", () => {
  const row = rowFrom(atRates(48, 50, 53), 100);
  expect(row.cautions).toEqual([]);
  expect(benchText(benchResult([row]))).toMatch(/50 ±5%.* 0\.50\n.*The floor is the heights\/s that/s);
});

test("repeats far apart are flagged, and shown as a range", () => {
  const text = benchText(benchResult([rowFrom(atRates(0.4, 0.43, 4))]));
  expect(text).toMatch(/0\.43 \(0\.40 to 4\).* noisy\n/);
  expect(text).toContain("warning: noisy: the repeats differ");
});

test("a share of the floor over 1 is flagged, unless checks are shared", () => {
  expect(benchText(benchResult([rowFrom(atRates(183), 100)]))).toMatch(/1\.83 +over floor/);
  expect(rowFrom([onThreads({ scenario: { verify: "shared" } })], 10).cautions).toEqual([]);
});

test.each([
  ["cold", { scenario: { warmup: 0 } }],
  ["cold", { timeline: { heights: [8, 12, 14, 16] } }],
  ["short", { heights: 9 }],
  ["busy", { usage: STARVED }],
])("a run is %s with %j, which one repeat in three does not pass on to the median", (caution, changes) => {
  expect(rowFrom([onThreads(changes)]).cautions).toEqual([caution]);
  expect(rowFrom([onThreads(changes), onThreads(), onThreads()]).cautions).toEqual([]);
});

test("a case that decided nothing has no latency in the table or in CSV, and does not lower a median", async () => {
  const nothing = { ...(await simulated({ delay: 50, duration: 10, rate: 100 })), machine: { usage: null } };
  const result = benchResult([rowFrom([nothing])]);
  expect(benchGrid(result).rows).toEqual([["0", "0", "-", "-", "-", "-", "0", "2", "no height"]]);
  const [record] = parse(benchCsv(result), { columns: true });
  expect(record).toMatchObject({ heightsPerSecond: "0", latencyP50Ms: "", txLatencyP99MsMax: "" });
  expect(rowFrom([nothing, nothing, onThreads()]).latencyP50Ms).toEqual({ median: 20, min: 20, max: 20 });
});

const halfIdle = (poolBusy) => ({
  heightsPerSecond: 100,
  cpu: [
    { label: "verifying", ms: 1000 },
    { label: "idle", ms: 1000 },
  ],
  busy: [{ role: "pool", max: poolBusy }],
});

test("profile advises a larger pool only if one was measured, and was faster", () => {
  const advice = (...pools) =>
    bottleneckOf(
      halfIdle(0.95),
      onThreads(),
      pools.map(([poolSize, heightsPerSecond]) => ({ poolSize, heightsPerSecond })),
    );
  expect(advice([1, 60], [4, 150])).toContain("--pool-size 4 was 50% faster");
  expect(advice([1, 150], [4, 80])).toContain("no larger pool was clearly faster");
  expect(advice([1, 60])).toContain("No larger pool was measured");
});

test("other processes on the cores are flagged, and profile does not blame the cluster for them", () => {
  expect([0.1, 0.5].map((otherLoad) => rowFrom([onThreads()], 100, otherLoad).cautions)).toEqual([[], ["busy"]]);
  expect(bottleneckOf(halfIdle(0.95), onThreads(), [], 0.5)).toContain("probably another process");
});

test("profile advises a higher rate only to a cluster that kept up", () => {
  const advice = (changes) => bottleneckOf(halfIdle(0.1), onThreads(changes), []);
  expect(advice({ scenario: { rate: 100 } })).toContain("try a higher --rate");
  expect(advice({ scenario: { rate: 5000 } })).toContain("try a larger --block-txs");
});
