/**
 * Many transactions in one buffer of their own: a count, where each ends, then their bytes. It crosses threads
 * far more cheaply than an object for each. It never leaves the machine, or comes from a peer.
 */
export type PackedTxs = Uint8Array;

export function packTxs(txs: readonly (Uint8Array | string)[]): PackedTxs {
  let end = 4 * (1 + txs.length);
  let size = end;
  for (const tx of txs) size += typeof tx === "string" ? Buffer.byteLength(tx) : tx.length;
  const packed = Buffer.allocUnsafeSlow(size);
  const ends = new Uint32Array(packed.buffer, 0, 1 + txs.length);
  let index = 0;
  ends[0] = txs.length;
  for (const tx of txs) {
    if (typeof tx === "string") end += packed.write(tx, end);
    else {
      packed.set(tx, end);
      end += tx.length;
    }
    ends[++index] = end;
  }
  return packed;
}

/** Views of the buffer. */
export function unpackTxs(packed: PackedTxs): Buffer[] {
  // What has come from another process is a view of a larger message.
  const { buffer } = packed.byteOffset === 0 ? packed : new Uint8Array(packed);
  const count = new Uint32Array(buffer, 0, 1)[0] ?? 0;
  const ends = new Uint32Array(buffer, 4, count);
  const txs: Buffer[] = [];
  let start = 4 * (1 + count);
  for (const end of ends) {
    txs.push(Buffer.from(buffer, start, end - start));
    start = end;
  }
  return txs;
}
