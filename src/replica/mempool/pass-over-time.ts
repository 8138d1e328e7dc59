/** The time between two pass-overs counts for at most this long, and this share of `txTimeout`. */
const MOST_GAP = { ms: 1000, share: 0.1 };

/**
 * How long proposers have been passing a transaction over. A long gap is a round that failed, perhaps a faulty proposer's,
 * and gave the transaction no chance. So `txTimeout` takes at least ten more pass-overs after the first.
 */
export class PassOverTime {
  countedMs = 0;
  private lastMs: number | undefined;

  constructor(private readonly txTimeoutMs: number) {}

  passedOver(nowMs: number): void {
    const gapMs = nowMs - (this.lastMs ?? nowMs);
    this.countedMs += Math.min(gapMs, MOST_GAP.ms, MOST_GAP.share * this.txTimeoutMs);
    this.lastMs = nowMs;
  }
}
