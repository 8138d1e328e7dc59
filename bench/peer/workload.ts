export interface Window {
  readonly warmupMs: number;
  readonly durationMs: number;
}

export interface Rates {
  readonly blocksPerSecond: number;
  readonly txPerSecond: number;
}

export const TX_BYTES = 250;

/** Both engines get the same transactions: all distinct, 250 bytes long, and spread over 10,000 keys. */
export function txAt(index: number): string {
  return `k${index % 10_000}=${index}`.padEnd(TX_BYTES, "x");
}

export function keyOf(tx: string): string {
  return tx.slice(0, tx.indexOf("="));
}
