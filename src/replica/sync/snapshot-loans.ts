import type { Clock, Timer } from "../../base/clock.js";
import type { NodeId } from "../../consensus/types.js";
import type { Hash } from "../../crypto/backend.js";
import type { Store } from "../../store/store.js";
import { lastPartOf, partOf, tableOf } from "../../wire/snapshot-parts.js";
import type { Timing } from "../timing.js";

/** A loan ends when its peer has asked for nothing for the longer of these. */
const IDLE = { ms: 5000, intervals: 40 };
/** A faulty peer can put off the pruning of a block for no longer than this. */
const MOST_HOLD_MS = 60_000;

export interface SnapshotLoansOptions {
  readonly store: Store;
  readonly hash: Hash;
  readonly timing: Pick<Timing, "repairInterval">;
  readonly clock: Pick<Clock, "now" | "after">;
}

interface Loaded {
  readonly bytes: Uint8Array;
  readonly table: Uint8Array;
  readonly sinceMs: number;
  usedMs: number;
}

interface Loan {
  readonly height: number;
  readonly sent: Set<number>;
  usedMs: number;
}

/**
 * Keeps a snapshot in memory for as long as a peer is fetching it, and the blocks after it in the store. Otherwise a
 * transfer that takes longer than the time between snapshots would never end. Each peer has one loan at a time.
 */
export class SnapshotLoans {
  private readonly loaded = new Map<number, Loaded>();
  private readonly loans = new Map<NodeId, Loan>();
  private timer: Timer | undefined;

  constructor(private readonly options: SnapshotLoansOptions) {}

  /** The first block that a peer will need once it has its snapshot. */
  get heldFrom(): number {
    const heldSinceMs = this.options.clock.now() - MOST_HOLD_MS;
    const held = [...this.loaded].filter(([height, { sinceMs }]) => sinceMs > heldSinceMs && this.isLent(height));
    return Math.min(...held.map(([height]) => height + 1));
  }

  isLoaded(height: number): boolean {
    return this.loaded.has(height);
  }

  /** `undefined` if this node has no such part. Only what is asked for in the order of heights can be new. */
  lend(peer: NodeId, height: number, part: number): { bytes: Uint8Array; isRepeat: boolean } | undefined {
    const snapshot = this.loaded.get(height) ?? this.load(height);
    if (!snapshot) return undefined;
    const usedMs = this.options.clock.now();
    snapshot.usedMs = usedMs;
    const exists = part <= lastPartOf(snapshot.bytes.length);
    const isRepeat = exists && this.record(peer, height, part, usedMs);
    // A request for a part that does not exist has loaded the snapshot too.
    this.release();
    return exists ? { bytes: part === 0 ? snapshot.table : partOf(snapshot.bytes, part), isRepeat } : undefined;
  }

  /** Says whether the peer has had this part before. */
  private record(peer: NodeId, height: number, part: number, usedMs: number): boolean {
    let loan = this.loans.get(peer);
    if (!loan || loan.height < height) loan = { height, sent: new Set(), usedMs };
    this.loans.set(peer, loan);
    const isRepeat = loan.height > height || loan.sent.has(part);
    if (loan.height === height) loan.sent.add(part);
    loan.usedMs = usedMs;
    return isRepeat;
  }

  private load(height: number): Loaded | undefined {
    const { store, hash, clock } = this.options;
    const bytes = store.snapshotBytes(height);
    const snapshot = bytes && { bytes, table: tableOf(bytes, hash), sinceMs: clock.now(), usedMs: clock.now() };
    if (snapshot) this.loaded.set(height, snapshot);
    return snapshot;
  }

  private isLent(height: number): boolean {
    return [...this.loans.values()].some((loan) => loan.height === height);
  }

  /** A snapshot that is still in the store stays loaded until it is idle, so that no peer can have it read over and over. */
  private release(): void {
    const { store, clock, timing } = this.options;
    const idleMs = Math.max(IDLE.ms, IDLE.intervals * timing.repairInterval);
    const isIdle = ({ usedMs }: Loan | Loaded) => clock.now() - usedMs >= idleMs;
    for (const [peer, loan] of this.loans) if (isIdle(loan)) this.loans.delete(peer);
    for (const [height, snapshot] of this.loaded) {
      const isStored = store.snapshots.some((info) => info.height === height);
      if (isIdle(snapshot) || !(isStored || this.isLent(height))) this.loaded.delete(height);
    }
    if (this.timer || this.loaded.size + this.loans.size === 0) return;
    this.timer = clock.after(idleMs / 4, () => {
      this.timer = undefined;
      this.release();
    });
  }
}
