import { LIMITS } from "../../base/limits.js";

/** How the reason begins when a transaction finds no room, and nothing is wrong with it. */
export const MEMPOOL_FULL = "the mempool is full";

/** Bounds what one client has accepted, and not yet seen decided or refused. */
export class Backlog {
  txs = 0;
  private bytes = 0;

  constructor(private readonly mempoolSize: number) {}

  get room(): number {
    return this.mempoolSize - this.txs;
  }

  get roomBytes(): number {
    return LIMITS.mempoolBytes - this.bytes;
  }

  /** Counts the transaction in, or says why there is no room for it. */
  admit({ length }: Uint8Array): string | undefined {
    if (this.room <= 0 || this.bytes + length > LIMITS.mempoolBytes) {
      const limit = this.room > 0 ? `${LIMITS.mempoolBytes} bytes` : `${this.mempoolSize} transactions`;
      return `${MEMPOOL_FULL}, at ${limit}. Wait for earlier ones to be decided`;
    }
    this.txs++;
    this.bytes += length;
    return undefined;
  }

  release({ length }: Uint8Array): void {
    this.txs--;
    this.bytes -= length;
  }
}
