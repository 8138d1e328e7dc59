import type { Clock } from "../../base/clock.js";
import type { TxGenerator } from "../../harness/tx-generator.js";
import type { Client } from "./client.js";

/** Batches are at least this far apart, or the CPU would go on waking validators. The wait counts towards latency. */
const LEAST_GAP_MS = 2;
const MOST_BYTES_AT_ONCE = 2 ** 22;

/**
 * Submits `rate` transactions a second, whatever the cluster does. Each keeps the time at which it was due, so a late
 * generator shows as latency and not as a lighter load.
 */
export class OpenLoop {
  private readonly startMs: number;
  private sent = 0;
  private stopped = false;
  /** How many transactions were due and not yet made when the load stopped. */
  unsent = 0;

  constructor(
    private readonly load: { rate: number; txSize: number },
    private readonly generator: TxGenerator,
    private readonly client: Client,
    private readonly clock: Clock,
  ) {
    this.startMs = clock.now();
    this.tick();
  }

  stop(): void {
    this.stopped = true;
    this.unsent = this.due() - this.sent;
  }

  private tick(): void {
    if (this.stopped) return;
    const { client, clock } = this;
    const waiting = this.due() - this.sent;
    const count = Math.min(waiting, client.room, Math.ceil(MOST_BYTES_AT_ONCE / this.load.txSize));
    if (count > 0)
      client.submit(this.generator.txs(count).map((bytes) => ({ ref: 0, bytes, dueMs: this.dueMs(this.sent++) })));
    if (client.room === 0) {
      // The rest are counted as refused without being made, so that an overloaded run spends no CPU time on them.
      client.counts.submitted += waiting - count;
      client.counts.refused += waiting - count;
      this.sent += waiting - count;
    }
    clock.after(Math.max(this.dueMs(this.sent) - clock.now(), LEAST_GAP_MS), () => this.tick());
  }

  private due(): number {
    return Math.floor(((this.clock.now() - this.startMs) * this.load.rate) / 1000 + 1e-6) + 1;
  }

  private dueMs(index: number): number {
    return this.startMs + (1000 * index) / this.load.rate;
  }
}
