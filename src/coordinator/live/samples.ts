import type { Totals } from "../../harness/shared-counters.js";
import type { Percentiles, Sample } from "../../server/dashboard/snapshot.js";
import { Latencies, roundMs } from "../measure/latencies.js";

const MOST_SAMPLES = 120;

/** The running totals at one moment. */
export interface Reading {
  readonly atMs: number;
  readonly cpuMs: number;
  readonly totals: Totals;
}

/** Turns decisions and running totals into the figures of each of the latest intervals. */
export class Samples {
  readonly all: Sample[] = [];
  readonly blockLatency = new Latencies();
  readonly txLatency = new Latencies();
  private heights = 0;
  private txs = 0;

  constructor(private last: Reading) {}

  blockDecided(txCount: number): void {
    this.heights++;
    this.txs += txCount;
  }

  /** Ends one interval, and begins the next. */
  take(reading: Reading): void {
    const { last } = this;
    const elapsedMs = reading.atMs - last.atMs;
    const cpuMs = reading.cpuMs - last.cpuMs;
    const gained = (cell: keyof Totals) => reading.totals[cell] - last.totals[cell];
    // A call that lost its core midway counts at the others' mean, as it does in `profile`.
    const share = (calls: number, ms: number, slowCalls: number, slowMs: number) =>
      calls > slowCalls && cpuMs > 0 ? Math.min((calls * (ms - slowMs)) / (calls - slowCalls) / cpuMs, 1) : 0;
    this.all.push({
      atMs: roundMs(reading.atMs),
      heightsPerSecond: (1000 * this.heights) / elapsedMs,
      txPerSecond: (1000 * this.txs) / elapsedMs,
      blockLatency: drain(this.blockLatency),
      txLatency: drain(this.txLatency),
      cores: cpuMs / elapsedMs,
      signShare: share(gained("signed"), gained("signMs"), gained("slowSigns"), gained("slowSignMs")),
      verifyShare: share(gained("verified"), gained("verifyMs"), gained("slowVerifies"), gained("slowVerifyMs")),
    });
    if (this.all.length > MOST_SAMPLES) this.all.shift();
    this.last = reading;
    this.heights = 0;
    this.txs = 0;
  }
}

function drain(latencies: Latencies): Percentiles | null {
  if (latencies.count === 0) return null;
  const percentiles = { p50: latencies.percentile(50), p99: latencies.percentile(99) };
  latencies.reset();
  return percentiles;
}
