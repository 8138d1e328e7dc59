import { expect, test } from "vitest";
import { comparisonGrid } from "../../../bench/peer/table.js";

const oneToHundred = Array.from({ length: 100 }, (_, index) => index + 1);
const ours = {
  name: "fast",
  side: "ours",
  hasTargets: true,
  repeats: [
    { blocksPerSecond: 50, txPerSecond: 900, latenciesMs: oneToHundred.slice(60) },
    { blocksPerSecond: 70, txPerSecond: 700, latenciesMs: oneToHundred.slice(0, 60) },
  ],
};

test("a peer is credited with its best setting, and each target is met or missed", () => {
  const { rows } = comparisonGrid([
    { name: "gossip", side: "CometBFT", repeats: [{ blocksPerSecond: 20, txPerSecond: 100 }] },
    { name: "none", side: "CometBFT", repeats: [{ txPerSecond: 500 }] },
    { name: "test app", side: "Malachite", repeats: [{ blocksPerSecond: 25 }] },
    ours,
    { ...ours, hasTargets: false },
  ]);
  expect(rows[1]).toEqual(["none", "", "500", "", "", "", "", ""]);
  expect(rows[3].slice(1, 5)).toEqual(["60 (50 to 70)", "800 (700 to 900)", "50", "99"]);
  expect(rows[3].slice(5)).toEqual(["**3.00** (≥ 3: met)", "**2.40** (≥ 3: missed)", "**1.60** (≥ 2: missed)"]);
  expect(rows[4].slice(5)).toEqual(["3.00", "2.40", "1.60"]);
});

test("a peer that was not given has no ratio", () => {
  expect(comparisonGrid([ours]).head.at(-1)).toBe("p99, ms");
});
