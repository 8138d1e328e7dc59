import type { Result } from "../../coordinator/result.js";

const FEWEST_SPANS = 16;
const MOST_SPANS = 100;
const HEIGHTS_PER_SPAN = 8;
const MERGES = [1, 2, 4, 5, 8, 10, 16, 20];

export interface Span {
  readonly fromMs: number;
  readonly toMs: number;
  readonly heightsPerSecond: number;
  readonly txPerSecond: number;
}

/** Turns the timeline into rates. Buckets are merged until one height more or less no longer looks like a change of pace. */
export function spansOf({ timeline, elapsedMs }: Pick<Result, "timeline" | "elapsedMs">): Span[] {
  if (elapsedMs <= 0) return [];
  const { bucketMs, heights, txs } = timeline;
  const sum = (counts: readonly number[]) => counts.reduce((total, count) => total + count, 0);
  const wanted = Math.min(MOST_SPANS, Math.max(FEWEST_SPANS, sum(heights) / HEIGHTS_PER_SPAN));
  const merge = MERGES.find((size) => heights.length / size <= wanted) ?? Math.ceil(heights.length / wanted);
  // A short remainder joins the span before it: on its own, its rate would be noise.
  const length = Math.max(1, Math.round(elapsedMs / (merge * bucketMs)));
  return Array.from({ length }, (_, index) => {
    const first = index * merge;
    const end = index === length - 1 ? Infinity : (index + 1) * merge;
    const fromMs = first * bucketMs;
    const toMs = end === Infinity ? elapsedMs : end * bucketMs;
    const perSecond = (counts: readonly number[]) => (1000 * sum(counts.slice(first, end))) / (toMs - fromMs);
    return { fromMs, toMs, heightsPerSecond: perSecond(heights), txPerSecond: perSecond(txs) };
  });
}
