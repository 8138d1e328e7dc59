import { expect, test } from "vitest";
import { checkComparable, readBaseline } from "../../../src/tools/measure/baseline.js";
import { compare } from "../../../src/tools/measure/comparison.js";
import { scratchFile } from "../../support/cli.js";
import { benchResult, MACHINE, onThreads, rowFrom } from "../../support/measured.js";

const row = (rates, changes = {}) =>
  rowFrom(rates.map((heightsPerSecond) => onThreads({ heightsPerSecond, ...changes })));
const saved = (...rows) => ({ ...benchResult(rows), path: "old.json" });
const at = (nodes, rates) => ({ ...row(rates, { scenario: { nodes } }), point: { nodes } });

test.each([
  [[99, 100, 101], [89, 90, 91], "worse"],
  [[99, 100, 101], [109, 110, 111], "better"],
  [[100, 100, 100], [96, 96, 96], "same"],
  [[90, 100, 110], [80, 85, 89], "same"],
  [[100], [80], "same"],
  [[100], [70], "worse"],
  [[20, 100, 200], [0, 0, 0], "worse"],
])("heights/s going from %j to %j is %s", (before, after, verdict) => {
  const { rows, regressed } = compare(saved(row(before)), [row(after)], MACHINE);
  expect(rows[0].changes[0]).toMatchObject({ figure: "heightsPerSecond", verdict });
  expect(regressed).toBe(verdict === "worse");
});

test("a higher latency and a new stall are regressions, and a latency with no sample is not compared", () => {
  const against = (changes) => compare(saved(row([50, 50])), [row([50, 50], changes)], MACHINE);
  expect(against({ latencyMs: { p50: 30 } }).regressed).toBe(true);
  expect(against({ outcome: "stalled" }).regressed).toBe(true);
  const { changes } = against({ latencySamples: { blocks: 0, txs: 0 } }).rows[0];
  expect(changes.map(({ figure }) => figure)).toEqual(["heightsPerSecond", "txPerSecond"]);
});

test("cases are matched by their settings, and whatever else differs is named", () => {
  const baseline = saved(at(6, [100, 100]), at(11, [50, 50]));
  const current = [row([50, 50], { scenario: { nodes: 11, signedTxs: true } }), at(16, [9, 9])];
  expect(compare(baseline, current, { ...MACHINE, cores: 8 })).toMatchObject({
    regressed: false,
    notes: [
      "Settings differ from the baseline's: signedTxs off → true.",
      "Not in the baseline: nodes 16.",
      "Only in the baseline: nodes 6.",
      expect.stringContaining("another machine"),
    ],
  });
});

test("a baseline that cannot be compared is refused before anything runs", async () => {
  const baseline = saved(at(6, [100]));
  expect(() => checkComparable(baseline, [at(11, [1])], {})).toThrow("none of these cases is in old.json");
  expect(() => checkComparable(baseline, [at(6, [1])], { simulate: true })).toThrow("Leave out --simulate");
  await expect(readBaseline(scratchFile("old.json", ""))).rejects.toThrow("is empty. Save one with");
  const ofRun = scratchFile("run.json", JSON.stringify(onThreads()));
  await expect(readBaseline(ofRun)).rejects.toThrow("is not the output of bench --json: its rows is missing");
});

test("the output of version 0.1.0 is a baseline", async () => {
  const { rows } = await readBaseline("test/fixtures/bench-0.1.0.json");
  expect(rows.map(({ point, txPerSecond }) => [point.delay, txPerSecond.median])).toEqual([
    [50, 440],
    [100, 480],
  ]);
});
