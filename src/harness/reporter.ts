import type { Clock, Timer } from "../base/clock.js";
import { toHex } from "../crypto/backend.js";
import type { Decision, Head, Observer, ReplicaEvent } from "../replica/interfaces.js";
import type { BundleMembers } from "../replica/mempool/exactly-once.js";
import type { Store } from "../store/store.js";
import type { Signed, SnapshotName } from "../wire/messages.js";
import type { Report } from "./control.js";
import type { SignedClaim } from "./evidence.js";
import type { ThreadCounters } from "./shared-counters.js";

/** Decisions go up in batches, because waking the coordinator costs more than a signature. */
export const REPORT_INTERVAL_MS = 50;
const MOST_BATCHED = 1024;

export interface ReporterOptions {
  readonly clock: Clock;
  readonly store: Store;
  readonly counters: ThreadCounters;
  /** Whether someone is waiting for this decision. */
  urgent(decision: Decision): boolean;
  report(report: Report): void;
}

/** Tells the coordinator what one replica does. */
export class Reporter implements Observer {
  private decisions: Decision[] = [];
  private timer: Timer | undefined;
  private lastWarning = "";

  constructor(private readonly options: ReporterOptions) {}

  decided(decision: Decision): void {
    const { clock, urgent } = this.options;
    this.decisions.push(decision);
    if (urgent(decision) || this.decisions.length >= MOST_BATCHED) this.flush();
    else this.timer ??= clock.after(REPORT_INTERVAL_MS, () => this.flush());
  }

  /** A decision is on disk before anyone is told of it. */
  flush(): void {
    const { decisions } = this;
    this.timer?.cancel();
    this.timer = undefined;
    if (decisions.length === 0) return;
    this.decisions = [];
    this.options.store.sync();
    this.options.report({ type: "decided", decisions });
  }

  tookSnapshot(snapshot: SnapshotName): void {
    this.flush();
    this.options.report({ type: "tookSnapshot", snapshot });
  }

  jumped(head: Head): void {
    this.flush();
    this.options.report({ type: "jumped", head });
  }

  decidedInvalid(height: number, id: string, reason: string): void {
    this.flush();
    this.options.report({ type: "decidedInvalid", height, id, reason });
  }

  equivocation(first: Signed, second: Signed): void {
    const { from: node, height, round, type } = first;
    this.options.report({
      type: "evidence",
      evidence: { node, height, round, type, first: claimOf(first), second: claimOf(second) },
    });
  }

  passedOver(txs: readonly BundleMembers[], fault?: string): void {
    // The client must first hear of the renewals behind these ids.
    this.flush();
    this.options.report({ type: "passedOver", txs, fault });
  }

  wantsTxsAgain(): void {
    this.options.report({ type: "wantsTxsAgain" });
  }

  enteredRound(height: number, round: number): void {
    this.options.report({ type: "round", height, round });
  }

  warn(message: string): void {
    if (message !== this.lastWarning) this.options.report({ type: "warning", message });
    this.lastWarning = message;
  }

  count(event: ReplicaEvent, amount = 1): void {
    this.options.counters.add(event, amount);
  }
}

function claimOf(message: Signed): SignedClaim {
  return {
    id: message.id,
    validRound: message.type === "proposal" ? message.validRound : -1,
    signature: toHex(message.signature),
  };
}
