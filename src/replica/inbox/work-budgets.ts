import { TokenBucket } from "../../base/token-bucket.js";
import type { NodeId } from "../../consensus/types.js";
import type { FrameFault } from "../../wire/codec.js";
import type { Txs, WireMessage } from "../../wire/messages.js";

/** Costs are nominal microseconds of CPU time, the same on every machine, so that a simulation repeats. */
const COST_US = { frame: 10, entry: 1, byte: 1e-4, verification: 100, slowVerification: 2000, fault: 500 };
/** A peer may waste a twentieth of a core, and a second's worth of that at once. */
const US_PER_SECOND = 50_000;
/** Each height refills a budget as this much time would, so that a correct peer's late votes never drain it. */
const MS_PER_HEIGHT = 2;
/** Bytes of transactions a second, and at once. A frame and an entry each count as some bytes more. */
const TX_BYTES = { perSecond: 2 ** 25, burst: 2 ** 23, frame: 2 ** 14, entry: 2 ** 8 };

/**
 * Bounds the work that each peer can make an inbox do for nothing. Work on a message that is new and within the
 * `SenderLimits` is free, since those bound it already. A peer that has overdrawn its budget is not heard until it refills.
 */
export class WorkBudgets {
  private readonly byPeer = new Map<NodeId, TokenBucket>();
  private readonly txsByPeer = new Map<NodeId, TokenBucket>();

  constructor(
    private readonly nowMs: () => number,
    private readonly height: () => number,
  ) {}

  isOverdrawn(peer: NodeId): boolean {
    return this.byPeer.get(peer)?.isOverdrawn(this.refillMs()) ?? false;
  }

  /** A frame that brought nothing that proves itself. Correct peers send some: statuses, repeats and late votes. */
  chargeFrame(peer: NodeId, bytes: number, entries: number): void {
    this.charge(peer, COST_US.frame + bytes * COST_US.byte + entries * COST_US.entry);
  }

  /** A frame that no correct peer sends, and the verifications that it took to find that out. */
  chargeFault(peer: NodeId, verifications: number): void {
    this.charge(peer, COST_US.fault + verifications * COST_US.verification);
  }

  /** Signatures that were crafted to take a back end's slow path. */
  chargeSlowChecks(peer: NodeId, count: number): void {
    if (count > 0) this.charge(peer, count * COST_US.slowVerification);
  }

  /** Transactions have a budget of their own, so that a peer with busy clients does not lose its votes. */
  takesTxs(message: Txs): boolean {
    const budget = this.txsByPeer.get(message.from) ?? new TokenBucket(TX_BYTES.perSecond, TX_BYTES.burst);
    this.txsByPeer.set(message.from, budget);
    if (budget.isOverdrawn(this.nowMs())) return false;
    const bytes = message.bundles.reduce((sum, { length }) => sum + length, 0);
    budget.spend(TX_BYTES.frame + entriesIn(message) * TX_BYTES.entry + bytes, this.nowMs());
    return true;
  }

  private charge(peer: NodeId, costUs: number): void {
    let budget = this.byPeer.get(peer);
    if (!budget) {
      budget = new TokenBucket(US_PER_SECOND, US_PER_SECOND);
      this.byPeer.set(peer, budget);
    }
    budget.spend(costUs, this.refillMs());
  }

  private refillMs(): number {
    return this.nowMs() + MS_PER_HEIGHT * this.height();
  }
}

/** How many list entries had to be decoded for a message. */
export function entriesIn(message: WireMessage | FrameFault): number {
  if (typeof message === "string" || "signature" in message) return 0;
  if (message.type === "commits") return message.commits.length;
  if (message.type === "txs") return message.bundles.length + message.withdrawals.length;
  if (message.type === "snapshotOffer") return message.snapshots.length;
  if (message.type === "snapshotRequest" || message.type === "snapshotPart") return 0;
  return message.votes.length + (message.type === "status" ? message.proposals.length : 0);
}

/** Hashing runs at about a gigabyte a second. */
export function hashingAsVerifications(block: Uint8Array): number {
  return block.length / 1000 / COST_US.verification;
}
