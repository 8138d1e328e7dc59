import { expect, test } from "vitest";
import { benchRemarks, describeProgress } from "../../../src/report/bench-table.js";
import { fellBehind, searchSaturation } from "../../../src/tools/measure/saturation.js";
import { TimeLeft } from "../../../src/tools/measure/time-left.js";
import { benchResult, onThreads, rowFrom } from "../../support/measured.js";

/** Searches a cluster that carries any rate up to `capacity`, and gives the rates tried and the remark on them. */
async function saturate(firstRate, capacity, overloaded = {}) {
  const rows = [];
  await searchSaturation(firstRate, async (rate) => {
    const txPerSecond = Math.min(rate, capacity);
    const result = onThreads({ scenario: { rate }, txPerSecond, fullBlocks: 0, ...(rate > capacity && overloaded) });
    rows.push({ ...rowFrom([result]), point: { rate } });
    return result;
  });
  return { rates: rows.map(({ point }) => point.rate), remark: benchRemarks(benchResult(rows, { saturate: true }))[1] };
}

test("the search doubles the rate, bisects twice, and names the cap that it met", async () => {
  expect(await saturate(1000, 2500)).toEqual({
    rates: [1000, 2000, 4000, 3000, 2500],
    remark: "Saturates between 2,500 and 3,000 tx/s.",
  });
  expect((await saturate(1000, 2500, { fullBlocks: 50 })).remark).toContain("Blocks were then full at their cap of 2");
  const transactions = { refused: 1, unfinished: 49_000 };
  expect((await saturate(1000, 2500, { transactions })).remark).toContain("full at its cap of 50,000");
  expect((await saturate(1000, 10)).remark).toBe("Saturates below 250 tx/s.");
});

test("a search that runs out of rates says that it found no limit", async () => {
  expect(await saturate(3e6, Infinity)).toEqual({
    rates: [3e6, 6e6, 1e7],
    remark: expect.stringContaining("Kept up with 10,000,000 tx/s, the highest rate that --saturate tries"),
  });
});

test("a run that ends just before its third block has not fallen behind, unless its blocks are full", () => {
  const run = { scenario: { rate: 1000 }, heights: 2, txPerSecond: 800 };
  expect(fellBehind(onThreads({ ...run, fullBlocks: 0 }))).toBe(false);
  expect(fellBehind(onThreads({ ...run, fullBlocks: 2 }))).toBe(true);
});

test("the time left comes from a case's last run, or else its plan, or else the other cases", () => {
  const timeLeft = new TimeLeft((name) => (name === "planned" ? 5000 : undefined));
  expect(timeLeft.estimateMs(["timed"], () => 2, 0)).toBeUndefined();
  timeLeft.finished("timed", 1000);
  expect(timeLeft.estimateMs(["timed", "planned", "new"], () => 2, 400)).toBe(1600 + 10_000 + 2000);
});

test("progress shows the case and the time left", () => {
  const progress = { point: { delay: 50 }, caseNumber: 2, cases: 4, repeat: 1, repeats: 3, leftMs: 35_200 };
  expect(describeProgress(progress)).toBe("case 2 of 4, repeat 1 of 3, about 35 s left: delay 50 ms");
});
