import { type Backend, type Claim, KEY_BYTES, SIGNATURE_BYTES } from "./backend.js";

/** A signed transaction is its payload, then the public key, then the signature of the payload. */
export const SEAL_BYTES = KEY_BYTES + SIGNATURE_BYTES;

export function payloadOf(tx: Uint8Array): Uint8Array {
  return tx.subarray(0, -SEAL_BYTES);
}

/** Checks them in one batch. One that is too short to hold a key and a signature is bad. */
export function verifyTxs(backend: Pick<Backend, "verifyAll">, txs: readonly Uint8Array[]): boolean[] {
  return backend.verifyAll(txs.map(claimOf));
}

function claimOf(tx: Uint8Array): Claim {
  return {
    publicKey: tx.subarray(-SEAL_BYTES, -SIGNATURE_BYTES),
    signature: tx.subarray(-SIGNATURE_BYTES),
    message: payloadOf(tx),
  };
}
