const TX_BYTES = 250;
const KEYS = 10_000;

/** Every engine gets the same transactions: all distinct, 250 bytes long, and spread over 10,000 keys. */
export function txAt(index: number): string {
  return `k${index % KEYS}=${index}`.padEnd(TX_BYTES, "x");
}

/** The index for which `txAt` gives this transaction, if there is one. */
export function indexOf(tx: string): number | undefined {
  const index = Number.parseInt(entryOf(tx).value, 10);
  return index >= 0 && txAt(index) === tx ? index : undefined;
}

export function entryOf(tx: string): { key: string; value: string } {
  const at = tx.indexOf("=");
  return { key: tx.slice(0, at), value: tx.slice(at + 1) };
}
