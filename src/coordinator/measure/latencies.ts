import { createHistogram } from "node:perf_hooks";
import type { Latency } from "../result.js";

/** Rounds a time to the microsecond, which is the precision of every time in a result. */
export function roundMs(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}

/** Keeps a distribution in fixed memory. Its mean, minimum and maximum are exact, and its percentiles within 0.1%. */
export class Latencies {
  private readonly microseconds = createHistogram({ figures: 3 });
  /** How many values have been recorded. With none, every figure reads 0. */
  count = 0;
  private sum = 0;
  private least = Infinity;
  private most = 0;

  record(latencyMs: number): void {
    // A Byzantine proposer can put any time in its block, so the value is clamped to what the histogram can hold.
    const ms = Math.min(Math.max(latencyMs, 0), 2 ** 40);
    this.microseconds.record(Math.max(1, Math.round(ms * 1000)));
    this.count++;
    this.sum += ms;
    this.least = Math.min(this.least, ms);
    this.most = Math.max(this.most, ms);
  }

  reset(): void {
    this.microseconds.reset();
    this.count = 0;
    this.sum = 0;
    this.least = Infinity;
    this.most = 0;
  }

  /** The least value that is no lower than `percent` per cent of all. */
  percentile(percent: number): number {
    if (this.count === 0) return 0;
    // The histogram would round the rank to the nearest, which can give a value that covers less than `percent`.
    const rank = Math.ceil((percent * this.count) / 100);
    const estimate = rank === 0 ? 0 : this.microseconds.percentile((100 * rank) / this.count) / 1000;
    // The histogram gives the upper edge of a bucket. If the minimum lies in that bucket it is used instead, so that a
    // constant latency is reported exactly.
    return roundMs(estimate <= this.least * 1.001 ? this.least : Math.min(estimate, this.most));
  }

  summary(): Latency {
    const mean = roundMs(this.sum / Math.max(this.count, 1));
    return {
      mean,
      p50: this.percentile(50),
      p90: this.percentile(90),
      p99: this.percentile(99),
      max: roundMs(this.most),
    };
  }
}
