import type { Decision } from "../../replica/interfaces.js";

/** A snapshot is recent when a node jumps to it, so this is far more than is needed. */
const MOST_REMEMBERED = 2 ** 16;

export interface Tally {
  heights: number;
  txs: number;
  rounds: Record<string, number>;
}

/** Counts each measured height once, so that a node that jumps to a snapshot can be credited with the heights it skips. */
export class ChainTally {
  private readonly total: Tally = { heights: 0, txs: 0, rounds: {} };
  private readonly txCounts: number[] = [];
  private readonly rounds: number[] = [];
  private lastHeight = 0;

  /** Call for each measured height in order. */
  add({ height, round, txCount }: Decision): void {
    const { total } = this;
    const slot = total.heights++ % MOST_REMEMBERED;
    total.txs += txCount;
    total.rounds[round] = (total.rounds[round] ?? 0) + 1;
    this.txCounts[slot] = txCount;
    this.rounds[slot] = round;
    this.lastHeight = height;
  }

  /** `undefined` if the height is too long ago. */
  upTo(height: number): Tally | undefined {
    const tally = { ...this.total, rounds: { ...this.total.rounds } };
    const later = Math.min(this.lastHeight - height, tally.heights);
    if (later > MOST_REMEMBERED) return undefined;
    for (let left = later; left > 0; left--) {
      const slot = --tally.heights % MOST_REMEMBERED;
      const round = this.rounds[slot] ?? 0;
      tally.txs -= this.txCounts[slot] ?? 0;
      tally.rounds[round] = (tally.rounds[round] ?? 0) - 1;
      if (tally.rounds[round] === 0) delete tally.rounds[round];
    }
    return tally;
  }
}
