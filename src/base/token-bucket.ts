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

/** No one piece of a peer's work takes this long: by default, the application would have timed out. */
const MOST_CHARGE_MS = 10_000;

/**
 * How much of the time that a piece of work took is charged to the peer that caused it. The whole process may have stood
 * still meanwhile, as under SIGSTOP, and a correct peer must not be shut out for many times as long.
 */
export function chargeable(tookMs: number, mostMs = MOST_CHARGE_MS): number {
  return Math.min(tookMs, mostMs);
}
