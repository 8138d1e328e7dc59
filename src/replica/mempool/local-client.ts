import { type Awaitable, andThen } from "../../base/awaitable.js";
import type { Clock } from "../../base/clock.js";
import { LIMITS } from "../../base/limits.js";
import type { Chain } from "../chain.js";
import type { Decision } from "../interfaces.js";
import { Backlog } from "./backlog.js";
import type { BundleMembers, Settlement } from "./exactly-once.js";
import type { ClientMessage } from "./mempool.js";
import { PassOverPolicy } from "./pass-over-policy.js";
import { Submitter, type SubmitterOptions } from "./submitter.js";

interface LocalTx {
  readonly bytes: Uint8Array;
}

type Verdicts = (string | undefined)[];

export interface LocalClientOptions extends Pick<SubmitterOptions, "hash" | "blockTxs" | "randomBytes"> {
  readonly chain: Chain;
  readonly clock: Pick<Clock, "now" | "when">;
  readonly mempoolSize: number;
  readonly txTimeoutMs: number;
  /** To this node's own mempool, and on to its peers. */
  send(message: ClientMessage): void;
  applied(txs: readonly Uint8Array[], decision: Decision): void;
  /** This many no longer wait after a jump to a snapshot. Of the `forgotten` among them, it is unknown if a block applied them. */
  skipped(count: number, forgotten: readonly Uint8Array[]): void;
  /** A transaction that had been accepted is withdrawn, and will never be applied. */
  refused(tx: Uint8Array, reason: string): void;
}

/** Submits transactions for those who reach this node alone. It trusts this node, and no other. */
export class LocalClient {
  private readonly submitter: Submitter<LocalTx>;
  private readonly backlog: Backlog;
  private readonly policy: PassOverPolicy<LocalTx>;
  /** The last call whose checks are still under way. Later calls wait for it, to keep their order. */
  private checking: Promise<unknown> | undefined;

  constructor(private readonly options: LocalClientOptions) {
    this.submitter = new Submitter({ ...options, labelCount: options.chain.head.labelCount });
    this.backlog = new Backlog(options.mempoolSize);
    this.policy = new PassOverPolicy(options.txTimeoutMs, () => options.clock.now());
  }

  /** For each transaction, why it is refused, if it is. */
  submit(txs: readonly Uint8Array[]): Awaitable<Verdicts> {
    const obstacles = txs.map((tx) =>
      tx.length > LIMITS.txBytes ? `it is over the limit of ${LIMITS.txBytes} bytes` : this.backlog.admit(tx),
    );
    const admitted = txs.filter((_, index) => obstacles[index] === undefined);
    const checked = this.inOrder(this.options.chain.check(admitted));
    return andThen(checked, (reasons) => {
      for (const [index, tx] of admitted.entries()) if (reasons[index] !== undefined) this.backlog.release(tx);
      this.submitter.submit(admitted.filter((_, index) => reasons[index] === undefined).map((bytes) => ({ bytes })));
      let next = 0;
      return obstacles.map((obstacle) => obstacle ?? reasons[next++]);
    });
  }

  /** This node's own application has left these out of a block. */
  leftOut(sets: readonly BundleMembers[], fault: string | undefined): void {
    const { chain, clock } = this.options;
    const toCheck = this.policy.leftOut(
      sets.flatMap((set) => this.submitter.find(set)),
      fault,
    );
    if (toCheck.length === 0) return;
    const reasons = Promise.resolve(chain.check(toCheck.map(({ tx }) => tx.bytes)));
    clock.when(reasons, (settled) => this.policy.rechecked(toCheck, settled));
  }

  /** Call for every block that this node applies. */
  settle(decision: Decision): void {
    const applied = this.release(decision.settlement, decision.labelCount);
    if (applied.length > 0) this.options.applied(applied, decision);
  }

  /** Call once the chain has jumped to a snapshot. What is forgotten may have been applied, so it is not refused. */
  jumped(): void {
    const { labels } = this.options.chain;
    const { forgotten, missed } = this.submitter.skipTo(labels);
    for (const { bytes } of forgotten) this.backlog.release(bytes);
    const skipped = forgotten.length + this.release(missed, labels.count).length;
    const lost = forgotten.map(({ bytes }) => bytes);
    if (skipped > 0) this.options.skipped(skipped, lost);
  }

  outstanding(): ClientMessage {
    return this.submitter.outstanding();
  }

  /** Returns the transactions that were applied. */
  private release(settlement: Settlement, labelCount: number): Uint8Array[] {
    const { applied, refused } = this.submitter.settle(settlement, labelCount);
    for (const { bytes } of applied) this.backlog.release(bytes);
    for (const { tx, reason } of refused) {
      this.backlog.release(tx.bytes);
      this.options.refused(tx.bytes, reason);
    }
    return applied.map(({ bytes }) => bytes);
  }

  private inOrder(verdicts: Awaitable<Verdicts>): Awaitable<Verdicts> {
    if (!this.checking && !(verdicts instanceof Promise)) return verdicts;
    const ordered = Promise.all([verdicts, this.checking]).then(([reasons]) => {
      if (this.checking === ordered) this.checking = undefined;
      return reasons;
    });
    this.checking = ordered;
    return ordered;
  }
}
