import { LIMITS } from "../../base/limits.js";
import type { Hash } from "../../crypto/backend.js";
import { type BundledTx, HEADER_BYTES, MOST_LABELS, TX_OVERHEAD_BYTES, WITHDRAWAL_BYTES } from "../../wire/block.js";
import { type Bundle, listMembers } from "../../wire/bundle.js";
import { isLive, nonceOf, type RecentLabels, type Settlement } from "./exactly-once.js";
import { type WaitingBundle, WaitingBundles } from "./waiting-bundles.js";

/** Withdrawals go first in a block, and leave room for bundles. */
const MOST_OFFERED_WITHDRAWALS = MOST_LABELS / 4;
/** A client's limit counts its waiting transactions. Their bundles also hold labels, and members that are done. */
const MOST_BYTES = 4 * LIMITS.mempoolBytes;

/** What a client sends to a node. */
export interface ClientMessage {
  readonly bundles: readonly Bundle[];
  /** The secrets of the bundles that it withdraws. */
  readonly withdrawals: readonly Uint8Array[];
}

export interface OfferedTx extends BundledTx {
  readonly id: string;
}

/** The most that the next block can hold. */
export interface Offer {
  readonly txs: readonly OfferedTx[];
  readonly withdrawals: readonly Uint8Array[];
  /** Whether more is waiting behind it. */
  readonly more: boolean;
}

const NOTHING_SETTLED: Settlement = { applied: [], withdrawn: [] };

/**
 * The transactions that wait for a block, oldest first. They leave only when a decided block applies or withdraws them.
 * The client bounds its own backlog, so a mempool overflows only on a node that lags, and then drops what is long decided.
 */
export class Mempool {
  private readonly queue: WaitingBundles<WaitingBundle>;
  /** Secrets by nonce. */
  private readonly withdrawals = new Map<string, Uint8Array>();
  private allPassedOver = false;

  constructor(
    private readonly labels: RecentLabels,
    private readonly hash: Hash,
    private readonly mostBundles: number,
  ) {
    this.queue = new WaitingBundles(hash);
  }

  /** `passedOver` means that the application has turned down all that waits, and nothing has changed since. */
  get state(): "empty" | "ready" | "passedOver" {
    if (this.withdrawals.size > 0) return "ready";
    if (this.queue.size === 0) return "empty";
    return this.allPassedOver ? "passedOver" : "ready";
  }

  add({ bundles, withdrawals }: ClientMessage): void {
    const { queue, labels } = this;
    this.allPassedOver = false;
    for (const bundle of bundles) {
      const id = this.hash(bundle.bytes);
      const waiting = labels.unsettled(id, bundle);
      if (waiting !== 0) queue.add({ id, bundle, waiting });
    }
    for (const secret of withdrawals) this.withdrawals.set(nonceOf(secret, this.hash), secret);
    for (const oldest of queue.values()) {
      if (queue.size <= this.mostBundles && queue.bytes <= MOST_BYTES) break;
      queue.delete(oldest);
    }
    for (const oldest of this.withdrawals.keys()) {
      if (this.withdrawals.size <= this.mostBundles) break;
      this.withdrawals.delete(oldest);
    }
  }

  /** Up to `mostTxs` from the front. `parent` is what the block before will settle, if that is not yet applied. */
  offer(mostTxs: number, parent = NOTHING_SETTLED): Offer {
    const inParent = new Map(parent.applied.map(({ id, members }) => [id, members]));
    const withdrawnInParent = new Set(parent.withdrawn);
    const latestCount = this.labels.count + inParent.size + withdrawnInParent.size;
    const withdrawals = [...this.withdrawals]
      .filter(([nonce]) => !withdrawnInParent.has(nonce))
      .slice(0, MOST_OFFERED_WITHDRAWALS)
      .map(([, secret]) => secret);
    const isWithdrawn = ({ nonce }: Bundle) => this.withdrawals.has(nonce) || withdrawnInParent.has(nonce);
    const anyWithdrawn = this.withdrawals.size + withdrawnInParent.size > 0;

    const txs: OfferedTx[] = [];
    let labels = withdrawals.length;
    let size = HEADER_BYTES + withdrawals.length * WITHDRAWAL_BYTES;
    for (const { id, bundle, waiting } of this.queue.values()) {
      const members = listMembers(waiting & ~(inParent.get(id) ?? 0));
      if (members.length === 0 || (anyWithdrawn && isWithdrawn(bundle))) continue;
      if (!isLive(bundle, this.labels.count) || !isLive(bundle, latestCount)) continue;
      size += bundle.bytes.length + members.length * TX_OVERHEAD_BYTES;
      if (size > LIMITS.blockBytes || ++labels > MOST_LABELS) return { txs, withdrawals, more: true };
      for (const member of members) {
        if (txs.length === mostTxs) return { txs, withdrawals, more: true };
        txs.push({ id, bundle, member });
      }
    }
    return { txs, withdrawals, more: false };
  }

  /** Sends these to the back of the queue, so that they never keep later ones from being offered. */
  passOver(txs: readonly OfferedTx[], offer: Offer): void {
    this.allPassedOver = !offer.more && txs.length === offer.txs.length;
    // The offer may have ended inside its last bundle, whose other members have yet to have their turn.
    const cutShort = offer.more && offer.txs[0]?.id !== offer.txs.at(-1)?.id ? offer.txs.at(-1)?.id : undefined;
    for (const id of new Set(txs.map((tx) => tx.id))) {
      const entry = this.queue.get(id);
      if (!entry || id === cutShort) continue;
      this.queue.delete(entry);
      this.queue.add(entry);
    }
  }

  /** Call for each block, once the chain has recorded it. */
  settle(settlement: Settlement): void {
    if (settlement.applied.length + settlement.withdrawn.length === 0) return;
    this.allPassedOver = false;
    this.queue.settle(settlement, this.labels.count);
    for (const nonce of settlement.withdrawn) this.withdrawals.delete(nonce);
  }
}
