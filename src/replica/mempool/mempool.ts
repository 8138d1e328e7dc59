import { LIMITS } from "../../base/limits.js";
import { HEADER_BYTES, MAX_TICKET_STEP, TX_OVERHEAD_BYTES, type Tx } from "../../wire/block.js";
import { type PackedTxs, unpackTxs } from "../../wire/packed.js";

/** Transactions with consecutive tickets. */
export interface TxBatch {
  readonly firstTicket: number;
  readonly count: number;
  readonly txs: PackedTxs;
}

/**
 * The client's undecided transactions, in ticket order, unpacked only by a proposer. The client sends each to every
 * node and bounds its own backlog, so a mempool overflows only on a node that lags, and then loses what is long decided.
 */
export class Mempool {
  private readonly batches: TxBatch[] = [];
  private held = { txs: 0, bytes: 0 };
  private spentTicket = 0;

  constructor(private readonly mostTxs: number) {}

  get isEmpty(): boolean {
    return this.batches.length === 0;
  }

  add(batch: TxBatch): void {
    this.batches.push(batch);
    this.held.txs += batch.count;
    this.held.bytes += batch.txs.length;
    this.prune();
  }

  /** The oldest that fit one block. They stay here until a decided block spends their tickets. */
  oldest(most: number): Tx[] {
    const taken: Tx[] = [];
    let size = HEADER_BYTES;
    for (const { firstTicket, txs } of this.batches) {
      const skip = Math.max(0, this.spentTicket + 1 - firstTicket);
      let ticket = firstTicket + skip;
      for (const bytes of unpackTxs(txs, skip, skip + most - taken.length)) {
        size += TX_OVERHEAD_BYTES + bytes.length;
        if (size > LIMITS.blockBytes || ticket > this.spentTicket + MAX_TICKET_STEP) return taken;
        taken.push({ ticket: ticket++, bytes });
      }
      if (taken.length === most) break;
    }
    return taken;
  }

  spend(lastTicket: number): void {
    this.spentTicket = lastTicket;
    this.prune();
  }

  private prune(): void {
    const { batches, held } = this;
    let dropped = 0;
    for (const { firstTicket, count, txs } of batches) {
      // The oldest batch may be partly spent, so it does not count. Packing adds four bytes to a transaction, and to a batch.
      const overflows = held.txs - count > this.mostTxs || held.bytes - txs.length > LIMITS.mempoolBytes + 8 * held.txs;
      if (firstTicket + count - 1 > this.spentTicket && !overflows) break;
      held.txs -= count;
      held.bytes -= txs.length;
      dropped++;
    }
    if (dropped > 0) batches.splice(0, dropped);
  }
}
