import type { Clock } from "../base/clock.js";
import type { Decision } from "../replica/interfaces.js";
import type { SubmissionObserver } from "../server/node-service.js";
import type { Report } from "./control.js";

/** Tells the coordinator of the transactions that reach one node by its RPC, and that its own client never sees. */
export class LocalTxReporter implements SubmissionObserver {
  private readonly dueTimes = new WeakMap<Uint8Array, number>();

  constructor(
    private readonly clock: Clock,
    private readonly report: (report: Report) => void,
  ) {}

  submitted(txs: readonly Uint8Array[]): void {
    const nowMs = this.clock.now();
    for (const tx of txs) this.dueTimes.set(tx, nowMs);
    this.report({ type: "localTxs", submitted: txs.length });
  }

  refused(count: number): void {
    this.report({ type: "localTxs", refused: count });
  }

  skipped(count: number): void {
    this.report({ type: "localTxs", skipped: count });
  }

  applied(txs: readonly Uint8Array[], { height, proposer, decidedMs }: Decision): void {
    const atMs = decidedMs ?? this.clock.now();
    const latenciesMs = txs.map((tx) => atMs - (this.dueTimes.get(tx) ?? atMs));
    this.report({ type: "localTxsApplied", height, proposer, atMs, latenciesMs });
  }
}
