import { expect, test } from "vitest";
import { generatorOf } from "../../../src/coordinator/measure/load-remarks.js";

test.each([
  ["the cluster waits for it", 1000, 800, { unsent: 500, pending: 10 }, true],
  ["it is busy and on time", 1000, 800, { unsent: 2, pending: 0 }, false],
  ["the cluster is further behind than it", 1000, 800, { unsent: 500, pending: 900 }, false],
  ["the client is late for another reason", 1000, 100, { unsent: 500, pending: 10 }, false],
  ["proposers spend most of the run in it", undefined, 800, { unsent: 0, pending: 0 }, true],
])("whether generate is the limit when %s", (_, rate, generateMs, queues, limiting) => {
  const plan = { scenario: { mempoolSize: 50_000 } };
  const totals = { generated: 10, generatedBytes: 300, generateMs };
  expect(generatorOf(plan, totals, totals, { elapsedMs: 1000, rate, ...queues })).toEqual({
    meanTxBytes: 30,
    timeShare: generateMs / 1000,
    limiting,
  });
});
