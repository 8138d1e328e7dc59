/**
 * A budget that refills at a steady rate, up to `burst`. It may be overdrawn once by any amount, so that a cost need not
 * be known in advance, and one item larger than the burst still gets through.
 */
export class TokenBucket {
  private tokens: number;
  private updatedMs = -Infinity;

  constructor(
    private readonly perSecond: number,
    private readonly burst: number,
  ) {
    this.tokens = burst;
  }

  isOverdrawn(nowMs: number): boolean {
    return this.balance(nowMs) < 0;
  }

  /** How long until it is no longer overdrawn. */
  waitMs(nowMs: number): number {
    return (Math.max(0, -this.balance(nowMs)) * 1000) / this.perSecond;
  }

  spend(amount: number, nowMs: number): void {
    this.tokens = this.balance(nowMs) - amount;
    this.updatedMs = Math.max(this.updatedMs, nowMs);
  }

  private balance(nowMs: number): number {
    return Math.min(this.burst, this.tokens + (Math.max(0, nowMs - this.updatedMs) * this.perSecond) / 1000);
  }
}
