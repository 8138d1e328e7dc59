import type { Clock, Timer } from "../../base/clock.js";
import type { TxSource } from "../../harness/tx-generator.js";
import type { Client } from "./client.js";

/** Batches are at least this far apart, or the CPU would go on waking validators. The wait counts towards latency. */
const LEAST_GAP_MS = 2;
const MOST_BYTES_AT_ONCE = 2 ** 22;

/** A steady rate, whose transactions are numbered from its start. */
interface Pace {
  readonly rate: number;
  readonly startMs: number;
}

/** Consecutive transactions, by their numbers. */
interface Range {
  readonly pace: Pace;
  first: number;
  count: number;
}

/**
 * Submits `rate` transactions a second, whatever the cluster does. Each keeps the time at which it was due, so a late
 * generator shows as latency and not as a lighter load. A transaction takes its place in the mempool when it is due,
 * even if it is made later, and is refused if there is no room.
 */
export class OpenLoop {
  /** How many transactions have a place in the mempool and are not yet made. */
  unsent = 0;
  /** Whether the mempool has ever had no room for a transaction. */
  overflowed = false;
  private pace: Pace;
  private timer: Timer | undefined;
  private readonly backlog: Range[] = [];
  /** The number of the first transaction that has been neither given a place nor refused. */
  private next = 0;
  private stopped = false;

  constructor(
    rate: number,
    private readonly source: TxSource,
    private readonly client: Client,
    private readonly clock: Clock,
  ) {
    this.pace = { rate, startMs: clock.now() };
    this.tick();
  }

  get rate(): number {
    return this.pace.rate;
  }

  /** Whatever was due at the old rate is still sent. At 0, nothing more falls due. */
  setRate(rate: number): void {
    this.admitDue();
    this.timer?.cancel();
    this.pace = { rate, startMs: this.clock.now() };
    this.next = 0;
    this.tick();
  }

  stop(): void {
    this.stopped = true;
    this.admitDue();
  }

  private tick(): void {
    if (this.stopped) return;
    const { clock } = this;
    this.admitDue();
    this.submitBacklog();
    if (this.rate === 0 && this.unsent === 0) return;
    const untilNextMs = this.unsent > 0 ? 0 : dueMs(this.pace, this.next) - clock.now();
    this.timer = clock.after(Math.max(untilNextMs, LEAST_GAP_MS), () => this.tick());
  }

  private admitDue(): void {
    const { counts, room } = this.client;
    const due = this.due() - this.next;
    const admitted = Math.max(0, Math.min(due, room - this.unsent));
    if (admitted > 0) this.backlog.push({ pace: this.pace, first: this.next, count: admitted });
    this.unsent += admitted;
    this.next += due;
    if (admitted === due) return;
    // The rest are counted as refused without being made, so that an overloaded run spends no CPU time on them.
    counts.submitted += due - admitted;
    counts.refused += due - admitted;
    this.client.lastRefusal = "the mempool is full";
    this.overflowed = true;
  }

  private submitBacklog(): void {
    if (this.unsent === 0) return;
    const roomBytes = this.source.waitsForRoom ? this.client.roomBytes : Infinity;
    const txs = this.source.take(this.unsent, Math.min(MOST_BYTES_AT_ONCE, roomBytes));
    this.client.submit(txs.map((bytes) => ({ ref: 0, bytes, dueMs: this.takeOldest() })));
  }

  /** Returns when it was due. */
  private takeOldest(): number {
    const [oldest] = this.backlog;
    if (!oldest) throw new Error("more transactions were made than were due");
    this.unsent--;
    if (--oldest.count === 0) this.backlog.shift();
    return dueMs(oldest.pace, oldest.first++);
  }

  private due(): number {
    const { rate, startMs } = this.pace;
    return rate === 0 ? 0 : Math.floor(((this.clock.now() - startMs) * rate) / 1000 + 1e-6) + 1;
  }
}

function dueMs({ rate, startMs }: Pace, index: number): number {
  return startMs + (1000 * index) / rate;
}
