import type { Result } from "../../coordinator/result.js";

const MOST_SPANS = 50;

export interface Span {
  readonly fromMs: number;
  readonly toMs: number;
  readonly heightsPerSecond: number;
  readonly txPerSecond: number;
}

/** The heights and transactions that were decided after `fromMs`, the last of them at `toMs`. */
interface Interval {
  fromMs: number;
  toMs: number;
  heights: number;
  txs: number;
}

/**
 * Turns the timeline into rates. Each span runs from one decision to a later one, so a steady pace gives a level line
 * however few its heights are. Spans of a fixed length would hold now a height more and now a height less.
 */
export function spansOf({ timeline, elapsedMs }: Pick<Result, "timeline" | "elapsedMs">): Span[] {
  if (elapsedMs <= 0) return [];
  const intervals = intervalsOf(timeline, elapsedMs / MOST_SPANS);
  const spans = intervals.map(({ fromMs, toMs, heights, txs }) => ({
    fromMs: Math.max(fromMs, 0),
    toMs,
    heightsPerSecond: (1000 * heights) / (toMs - fromMs),
    txPerSecond: (1000 * txs) / (toMs - fromMs),
  }));
  const last = spans.at(-1);
  const lastMs = last?.toMs ?? 0;
  if (lastMs >= elapsedMs) return spans;
  // The run ended during a height. That is drawn as a stop only if the height had taken much longer than the last ones.
  if (last && elapsedMs - lastMs <= Math.max(2000 / last.heightsPerSecond, timeline.bucketMs)) last.toMs = elapsedMs;
  else spans.push({ fromMs: lastMs, toMs: elapsedMs, heightsPerSecond: 0, txPerSecond: 0 });
  return spans;
}

function intervalsOf({ heights, txs, lastMs, previousMs, bucketMs }: Result["timeline"], leastMs: number): Interval[] {
  const intervals: Interval[] = [];
  for (const [index, count] of heights.entries()) {
    if (count === 0) continue;
    const last = intervals.at(-1);
    const next = { fromMs: last?.toMs ?? previousMs, toMs: lastMs[index] ?? 0, heights: count, txs: txs[index] ?? 0 };
    // A long wait gets an interval of its own, so that it is drawn where it began.
    const isLongWait = lengthOf(next) > Math.max(leastMs, 2 * bucketMs);
    if (last && lengthOf(last) < leastMs && !isLongWait) merge(last, next);
    else intervals.push(next);
  }
  // The last interval may be too short to give a steady rate, and so joins the one before it.
  const [before, last] = intervals.slice(-2);
  if (before && last && lengthOf(last) < leastMs / 2) {
    merge(before, last);
    intervals.pop();
  }
  return intervals.filter((interval) => lengthOf(interval) > 0);
}

function lengthOf({ fromMs, toMs }: Interval): number {
  return toMs - fromMs;
}

function merge(into: Interval, next: Interval): void {
  into.toMs = next.toMs;
  into.heights += next.heights;
  into.txs += next.txs;
}
