import type { NodeId } from "../../consensus/types.js";
import { type Arrival, isSampled, SAMPLED_NODES } from "../../harness/arrival-sampler.js";
import type { Decision } from "../../replica/interfaces.js";
import type { HeightTrace, Result } from "../result.js";
import { Latencies, roundMs } from "./latencies.js";

const MOST_BUCKETS = 256;
/**
 * Due times are kept until every correct node has decided their block, up to this many. A node that lags further behind
 * adds nothing to the latency of the oldest transactions.
 */
const MOST_DUE_TIMES = 500_000;

/** What one node has decided in this run. */
export interface NodeTally {
  heights: number;
  txs: number;
  lastMs: number;
  readonly rounds: Record<string, number>;
}

/** Measures the correct nodes' decisions above `baseHeight`, in bounded memory. */
export class Metrics {
  /** Decisions before this are not measured. */
  readonly startMs: number;
  readonly latency = new Latencies();
  readonly txLatency = new Latencies();
  private readonly tallies = new Map<NodeId, NodeTally>();
  private readonly buckets: Result["timeline"] = { bucketMs: 25, heights: [], txs: [] };
  private readonly samples = new Map<number, { proposedMs: number; decisions: HeightTrace["decisions"] }>();
  private readonly dueTimes = new Map<number, { times: readonly number[]; nodesLeft: number }>();
  private dueTimeCount = 0;

  constructor(
    readonly baseHeight: number,
    private readonly upMs: number,
    warmupMs: number,
    private readonly correctNodes: number,
  ) {
    this.startMs = upMs + warmupMs;
  }

  tallyOf(node: NodeId): NodeTally {
    let tally = this.tallies.get(node);
    if (!tally) {
      tally = { heights: 0, txs: 0, lastMs: this.startMs, rounds: {} };
      this.tallies.set(node, tally);
    }
    return tally;
  }

  /** Call for the first report of each height. `dueTimes` say when the client's transactions in that block were due. */
  firstDecided({ height, txCount }: Decision, atMs: number, dueTimes: readonly number[]): void {
    if (atMs < this.startMs) return;
    const { buckets } = this;
    const index = this.bucketAt(atMs);
    buckets.heights[index] = (buckets.heights[index] ?? 0) + 1;
    buckets.txs[index] = (buckets.txs[index] ?? 0) + txCount;
    if (dueTimes.length === 0) return;
    this.dueTimes.set(height, { times: dueTimes, nodesLeft: this.correctNodes });
    this.dueTimeCount += dueTimes.length;
    for (const old of this.dueTimes.keys()) {
      if (this.dueTimeCount <= MOST_DUE_TIMES || old === height) break;
      this.forgetDueTimes(old);
    }
  }

  decided(node: NodeId, { height, round, txCount, proposedMs, decidedMs }: Decision, nowMs: number): void {
    if (height <= this.baseHeight) return;
    if (decidedMs !== null && node < SAMPLED_NODES && isSampled(height, this.baseHeight)) {
      const sample = this.samples.get(height) ?? { proposedMs, decisions: [] };
      sample.decisions.push({ node, atMs: roundMs(decidedMs - proposedMs) });
      this.samples.set(height, sample);
    }
    if ((decidedMs ?? nowMs) < this.startMs) return;
    const tally = this.tallyOf(node);
    tally.heights++;
    tally.txs += txCount;
    tally.lastMs = decidedMs ?? nowMs;
    tally.rounds[round] = (tally.rounds[round] ?? 0) + 1;
    if (decidedMs === null) return;
    // A block that an earlier run left undecided was not proposed on this run's clock.
    if (proposedMs >= this.upMs && proposedMs <= decidedMs + 1) this.latency.record(decidedMs - proposedMs);

    const due = this.dueTimes.get(height);
    if (due) {
      for (const dueMs of due.times) this.txLatency.record(decidedMs - dueMs);
      if (--due.nodesLeft === 0) this.forgetDueTimes(height);
    }
  }

  timeline(endMs: number): Result["timeline"] {
    const length = this.bucketAt(endMs) + 1;
    const filled = (counts: number[]) => Array.from({ length }, (_, index) => counts[index] ?? 0);
    return { bucketMs: this.buckets.bucketMs, heights: filled(this.buckets.heights), txs: filled(this.buckets.txs) };
  }

  /** Traces the last sampled height below `reached` whose proposal was seen, or else the first sampled height. */
  heightTrace(arrivals: readonly Arrival[], reached: number): HeightTrace | null {
    const sampled = [...this.samples.keys()].sort((a, b) => a - b);
    const proposed = new Set(arrivals.filter(({ type }) => type === "proposal").map(({ height }) => height));
    const height = sampled.findLast((candidate) => candidate < reached && proposed.has(candidate)) ?? sampled[0];
    const sample = this.samples.get(height ?? 0);
    if (!sample || !height) return null;
    const since = (ms: number) => roundMs(ms - sample.proposedMs);
    const messages = arrivals
      .filter((arrival) => arrival.height === height)
      .map(({ type, from, to, sentMs, arrivedMs }) => ({
        type,
        from,
        to,
        sentMs: since(sentMs),
        arrivedMs: since(arrivedMs),
      }));
    return { height, messages: messages.sort((a, b) => a.sentMs - b.sentMs), decisions: sample.decisions };
  }

  /**
   * Gives the index of the bucket that holds a time; a bucket includes its end. If that would pass `MOST_BUCKETS`, the
   * buckets are first merged in pairs.
   */
  private bucketAt(atMs: number): number {
    const { buckets } = this;
    const merged = (counts: number[]) =>
      Array.from(
        { length: Math.ceil(counts.length / 2) },
        (_, index) => (counts[2 * index] ?? 0) + (counts[2 * index + 1] ?? 0),
      );
    while (atMs - this.startMs > MOST_BUCKETS * buckets.bucketMs) {
      buckets.bucketMs *= 2;
      buckets.heights = merged(buckets.heights);
      buckets.txs = merged(buckets.txs);
    }
    return Math.max(0, Math.ceil((atMs - this.startMs) / buckets.bucketMs) - 1);
  }

  private forgetDueTimes(height: number): void {
    this.dueTimeCount -= this.dueTimes.get(height)?.times.length ?? 0;
    this.dueTimes.delete(height);
  }
}
