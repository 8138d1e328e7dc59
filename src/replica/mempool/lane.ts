import type { Hash } from "../../crypto/backend.js";
import type { Members } from "../../wire/bundle.js";
import type { Settlement } from "./exactly-once.js";
import type { PassOverTime } from "./pass-over-time.js";
import { type WaitingBundle, WaitingBundles } from "./waiting-bundles.js";

/** Bundles from a peer that were checked together, and how long that took. */
export interface CheckedBatch {
  readonly ms: number;
}

export interface LaneEntry extends WaitingBundle {
  /** The members that this node will not propose. They still count as waiting, so that a renewal comes out the same. */
  unwanted: Members;
  passOverTime: PassOverTime | undefined;
  readonly batch: CheckedBatch | undefined;
}

export interface LaneLimits {
  readonly bundles: number;
  readonly bytes: number;
  readonly withdrawals: number;
  /** Its first bundle in a block may be larger. */
  readonly bytesInBlock: number;
  /** The time that its part of a block took to check, which every node will spend again. Its first batch may take longer. */
  readonly checkMsInBlock: number;
  /** When more expire at one block, those further back are dropped. */
  readonly renewals: number;
}

/** The part of a mempool that one source fills, in the order in which it did. A full lane turns newer entries away. */
export class Lane {
  readonly queue: WaitingBundles<LaneEntry>;
  /** Secrets by nonce. */
  readonly withdrawals = new Map<string, Uint8Array>();
  /** How many turns the lanes had taken when this one last came first. */
  ledAt = 0;
  /** It is left out of blocks until then. */
  suspendedUntilMs = -Infinity;

  constructor(
    hash: Hash,
    readonly limits: LaneLimits,
    /** A client's own lane is trusted, and a peer's is not. */
    readonly isTrusted: boolean,
  ) {
    this.queue = new WaitingBundles(hash, limits.renewals);
  }

  get isEmpty(): boolean {
    return this.queue.size + this.withdrawals.size === 0;
  }

  get isFull(): boolean {
    return this.queue.size >= this.limits.bundles || this.queue.bytes >= this.limits.bytes;
  }

  get isHalfEmpty(): boolean {
    return 2 * this.queue.size <= this.limits.bundles && 2 * this.queue.bytes <= this.limits.bytes;
  }

  /** False if there is no room. */
  add(entry: LaneEntry): boolean {
    if ((entry.waiting & ~entry.unwanted) === 0 || this.queue.get(entry.id)) return true;
    if (this.isFull) return false;
    this.queue.add(entry);
    return true;
  }

  /** False if there is no room. */
  withdraw(nonce: string, secret: Uint8Array): boolean {
    if (this.withdrawals.size >= this.limits.withdrawals) return this.withdrawals.has(nonce);
    this.withdrawals.set(nonce, secret);
    return true;
  }

  reject(entry: LaneEntry, members: Members): void {
    entry.unwanted |= members;
    if ((entry.waiting & ~entry.unwanted) === 0) this.queue.delete(entry);
  }

  settle(settlement: Settlement, labelCount: number): void {
    for (const { entry } of this.queue.settle(settlement, labelCount).applied) this.reject(entry, 0);
    for (const nonce of settlement.withdrawn) this.withdrawals.delete(nonce);
  }
}
