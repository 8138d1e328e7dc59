import type { NodeId } from "../../consensus/types.js";
import { type Arrival, isSampled, SAMPLED_NODES } from "../../harness/arrival-sampler.js";
import type { Decision } from "../../replica/interfaces.js";
import type { Scenario } from "../../scenario/scenario.js";
import type { HeightTrace, Result } from "../result.js";
import { ChainTally, type Tally } from "./chain-tally.js";
import { type SampledHeight, traceOf } from "./height-trace.js";
import { Latencies, roundMs } from "./latencies.js";

/**
 * Virtual time is a sum of floating-point delays, so an event that is due exactly at the end of the warm-up or of the
 * run can fall on either side of it. Whatever happens within this long after such a boundary counts as being on it.
 */
export const BOUNDARY_TOLERANCE_MS = 5e-5;

const MOST_BUCKETS = 256;
/**
 * Due times are kept until every correct node has decided their block, up to this many. A node that lags further behind
 * adds nothing to the latency of the oldest transactions.
 */
const MOST_DUE_TIMES = 500_000;

/** What one node has decided in this run. */
export interface NodeTally extends Tally {
  lastMs: number;
}

/**
 * Measures the correct nodes' decisions above `baseHeight`, in bounded memory. The measured time includes its end and
 * not its start: a decision at the very end of the warm-up belongs to the warm-up.
 */
export class Metrics {
  /** When the warm-up ends and measuring starts. */
  readonly startMs: number;
  readonly latency = new Latencies();
  readonly txLatency = new Latencies();
  /** How many measured blocks held `blockTxs` transactions or more. */
  fullBlocks = 0;
  /** The client's transactions that were decided in the warm-up, but that it only heard of afterwards. */
  lateWarmupTxs = 0;
  private warmupEnded = false;
  private readonly tallies = new Map<NodeId, NodeTally>();
  private readonly chain = new ChainTally();
  private readonly buckets: Result["timeline"] = { bucketMs: 25, heights: [], txs: [], lastMs: [], previousMs: 0 };
  private readonly samples = new Map<number, SampledHeight>();
  private readonly dueTimes = new Map<number, { times: readonly number[]; nodesLeft: number }>();
  private dueTimeCount = 0;

  constructor(
    readonly baseHeight: number,
    private readonly upMs: number,
    private readonly scenario: Pick<Scenario, "warmup" | "blockTxs">,
    private readonly correctNodes: number,
  ) {
    this.startMs = upMs + scenario.warmup;
    if (scenario.warmup > 0) this.buckets.previousMs = -scenario.warmup;
  }

  /** Call when the client restarts its counts. */
  endWarmup(): void {
    this.warmupEnded = true;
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
  firstDecided(decision: Decision, atMs: number, dueTimes: readonly number[]): void {
    const { height, txCount } = decision;
    const { buckets } = this;
    const sinceStartMs = roundMs(atMs - this.startMs);
    if (this.inWarmup(atMs)) {
      buckets.previousMs = Math.min(sinceStartMs, 0);
      if (this.warmupEnded) this.lateWarmupTxs += dueTimes.length;
      return;
    }
    this.chain.add(decision);
    if (txCount > 0 && txCount >= this.scenario.blockTxs) this.fullBlocks++;
    const index = this.bucketAt(atMs);
    buckets.lastMs[index] = Math.max(buckets.lastMs[index] ?? 0, sinceStartMs);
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

  decided(node: NodeId, { height, round, id, txCount, proposedMs, decidedMs }: Decision, nowMs: number): void {
    if (height <= this.baseHeight) return;
    if (decidedMs !== null && node < SAMPLED_NODES && isSampled(height, this.baseHeight)) {
      const sample = this.samples.get(height) ?? { proposedMs, decisions: [] };
      sample.decisions.push({ node, id, atMs: decidedMs });
      this.samples.set(height, sample);
    }
    if (this.inWarmup(decidedMs ?? nowMs)) return;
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

  /** The node has reached this height by a snapshot. The heights that it skipped count for it, but have no latency. */
  jumped(node: NodeId, height: number, nowMs: number): void {
    if (!this.inWarmup(nowMs)) Object.assign(this.tallyOf(node), this.chain.upTo(height), { lastMs: nowMs });
  }

  /** A transaction that was given to one node has one latency, which is that node's. */
  localTxsApplied(atMs: number, latenciesMs: readonly number[]): void {
    if (!this.inWarmup(atMs)) for (const latencyMs of latenciesMs) this.txLatency.record(latencyMs);
    else if (this.warmupEnded) this.lateWarmupTxs += latenciesMs.length;
  }

  /** Counts transactions that were left out when these nodes reported their block, since no client had claimed them. */
  creditLate(nodes: readonly NodeId[], atMs: number, txs: number): void {
    if (nodes.length === 0 || this.inWarmup(atMs)) return;
    for (const node of nodes) this.tallyOf(node).txs += txs;
    const index = this.bucketAt(atMs);
    this.buckets.txs[index] = (this.buckets.txs[index] ?? 0) + txs;
  }

  timeline(endMs: number): Result["timeline"] {
    // Only a copy is merged, since the run may go on.
    const buckets = { ...this.buckets };
    const length = this.bucketAt(endMs, buckets) + 1;
    const { bucketMs, heights, txs, lastMs, previousMs } = buckets;
    const filled = (values: number[]) => Array.from({ length }, (_, index) => values[index] ?? 0);
    return { bucketMs, heights: filled(heights), txs: filled(txs), lastMs: filled(lastMs), previousMs };
  }

  /** `reached` is the height of the slowest node. */
  heightTrace(arrivals: readonly Arrival[], reached: number): HeightTrace | null {
    return traceOf(this.samples, arrivals, reached);
  }

  /** Without a warm-up everything counts, even a single node's decision at the first instant. */
  private inWarmup(atMs: number): boolean {
    return this.scenario.warmup > 0 && atMs <= this.startMs + BOUNDARY_TOLERANCE_MS;
  }

  /**
   * Gives the index of the bucket that holds a time; a bucket includes its end. If that would pass `MOST_BUCKETS`, the
   * buckets are first merged in pairs.
   */
  private bucketAt(atMs: number, buckets = this.buckets): number {
    const sinceStartMs = roundMs(atMs - this.startMs);
    const add = (first: number, second: number) => first + second;
    while (sinceStartMs > MOST_BUCKETS * buckets.bucketMs) {
      buckets.bucketMs *= 2;
      buckets.heights = mergedInPairs(buckets.heights, add);
      buckets.txs = mergedInPairs(buckets.txs, add);
      buckets.lastMs = mergedInPairs(buckets.lastMs, Math.max);
    }
    return Math.max(0, Math.ceil(sinceStartMs / buckets.bucketMs) - 1);
  }

  private forgetDueTimes(height: number): void {
    this.dueTimeCount -= this.dueTimes.get(height)?.times.length ?? 0;
    this.dueTimes.delete(height);
  }
}

function mergedInPairs(values: readonly number[], merge: (first: number, second: number) => number): number[] {
  const length = Math.ceil(values.length / 2);
  return Array.from({ length }, (_, index) => merge(values[2 * index] ?? 0, values[2 * index + 1] ?? 0));
}
