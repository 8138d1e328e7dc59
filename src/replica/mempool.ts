import { LIMITS } from "../limits.js";
import { HEADER_BYTES, MAX_TICKET_STEP, TX_OVERHEAD_BYTES, type Tx } from "../wire/block.js";

/**
 * The client's undecided transactions, in ticket order. The client sends each to every node and keeps its own backlog
 * within the same bounds, so a mempool overflows only on a node that lags, and then loses what is long decided.
 */
export class Mempool {
  private txs: Tx[] = [];
  private bytes = 0;
  private spentTicket = 0;

  constructor(private readonly mostTxs: number) {}

  get isEmpty(): boolean {
    return this.txs.length === 0;
  }

  add(txs: readonly Tx[]): void {
    for (const tx of txs) {
      if (tx.ticket <= (this.txs.at(-1)?.ticket ?? this.spentTicket)) continue;
      this.txs.push(tx);
      this.bytes += tx.bytes.length;
    }
    this.dropOldest((_, left) => left > this.mostTxs || this.bytes > LIMITS.mempoolBytes);
  }

  /** The oldest that fit one block. They stay here until a decided block spends their tickets. */
  oldest(count: number): Tx[] {
    const taken: Tx[] = [];
    let bytes = HEADER_BYTES;
    for (const tx of this.txs) {
      bytes += TX_OVERHEAD_BYTES + tx.bytes.length;
      if (taken.length === count || bytes > LIMITS.blockBytes || tx.ticket > this.spentTicket + MAX_TICKET_STEP) break;
      taken.push(tx);
    }
    return taken;
  }

  spend(lastTicket: number): void {
    this.spentTicket = lastTicket;
    this.dropOldest(({ ticket }) => ticket <= lastTicket);
  }

  private dropOldest(shouldDrop: (tx: Tx, left: number) => boolean): void {
    let dropped = 0;
    for (const tx of this.txs) {
      if (!shouldDrop(tx, this.txs.length - dropped)) break;
      this.bytes -= tx.bytes.length;
      dropped++;
    }
    if (dropped > 0) this.txs = this.txs.slice(dropped);
  }
}
