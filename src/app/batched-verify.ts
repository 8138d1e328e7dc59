type Verify = (txs: readonly Uint8Array[]) => Promise<boolean[]>;

/**
 * Joins the calls that are made together into one. An application's `check` verifies one transaction at a time, and a
 * trip to the pool costs more than the signature.
 */
export function batchedVerify(verify: Verify): Verify {
  let open: { txs: Uint8Array[]; results: Promise<boolean[]> } | undefined;
  return (txs) => {
    if (!Array.isArray(txs) || !txs.every((tx) => tx instanceof Uint8Array))
      throw new TypeError("verify takes an array of Uint8Arrays");
    if (!open) {
      const batch: Uint8Array[] = [];
      const results = Promise.resolve().then(() => {
        open = undefined;
        return verify(batch);
      });
      open = { txs: batch, results };
    }
    const start = open.txs.length;
    // They are copied, since the caller may reuse its buffer before the batch leaves.
    for (const tx of txs) open.txs.push(Buffer.from(tx));
    const end = open.txs.length;
    return open.results.then((results) => results.slice(start, end));
  };
}
