import { expect, test } from "vitest";
import { EarlyReports } from "../../src/coordinator/early-reports.js";

test("a jump beyond the heights heard of waits for them, with that node's later reports", () => {
  const reports = new EarlyReports();
  const [jumped, decided] = [{ type: "jumped", head: { height: 10 } }, { type: "decided" }];
  expect([reports.holds(0, jumped, 8), reports.holds(0, decided, 8), reports.holds(1, decided, 8)]).toEqual([
    true,
    true,
    false,
  ]);
  expect(reports.release(9)).toEqual([]);
  expect(reports.release(10)).toEqual([
    [0, jumped],
    [0, decided],
  ]);
  expect([reports.holds(0, jumped, 10), reports.holds(0, decided, 10)]).toEqual([false, false]);
});
