import { mostlyFull } from "../../coordinator/measure/summary.js";
import type { Result } from "../../coordinator/result.js";
import type { Settings } from "../../scenario/schema.js";
import { SATURATION } from "./defaults.js";

/** The highest rate that a scenario may have. */
export const MOST_RATE = 1e7;
const BISECTIONS = 2;

/** Where the search starts. The default block would saturate long before the cluster does, so it is made larger. */
export function firstLoad({ rate = SATURATION.rate, blockTxs, txSize = 250 }: Settings): {
  rate: number;
  blockTxs: number;
} {
  return { rate, blockTxs: blockTxs ?? Math.min(SATURATION.blockTxs, Math.floor(4e6 / (txSize + 8))) };
}

/** Doubles the rate until the cluster falls behind, then narrows the gap. `runAt` gives nothing once interrupted. */
export async function searchSaturation(
  firstRate: number,
  runAt: (rate: number) => Promise<Result | undefined>,
): Promise<void> {
  let highestKept = 0;
  let lowestFailed = Infinity;
  let bisections = 0;
  let rate = firstRate;
  while (rate > highestKept && rate < lowestFailed) {
    const result = await runAt(rate);
    if (!result) return;
    if (fellBehind(result)) lowestFailed = rate;
    else highestKept = rate;
    if (lowestFailed === Infinity) rate = Math.min(2 * rate, MOST_RATE);
    else if (bisections++ < BISECTIONS) rate = Math.round((highestKept + lowestFailed) / 2);
    else return;
  }
}

export function fellBehind(result: Result): boolean {
  const { outcome, heights, txPerSecond, transactions, scenario } = result;
  if (outcome !== "ok" || transactions.refused > 0 || heights === 0) return true;
  // A run can end just before a decision, so one that had room in its blocks is credited with one more.
  const credited = mostlyFull(result) ? txPerSecond : (txPerSecond * (heights + 1)) / heights;
  return credited < 0.9 * (scenario.rate ?? 0);
}

/** What held back a run under load, other than the cluster itself: a setting, or the application's `generate`. */
export function limitReached(result: Result): "blockTxs" | "mempoolSize" | "generate" | null {
  if (result.generator?.limiting) return "generate";
  if (mostlyFull(result)) return "blockTxs";
  const { refused, unfinished } = result.transactions;
  // The mempool is a little short of full at the end, once the last decisions are known.
  return refused > 0 && unfinished > result.scenario.mempoolSize / 2 ? "mempoolSize" : null;
}
