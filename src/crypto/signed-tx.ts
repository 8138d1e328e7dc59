import { type Backend, KEY_BYTES, SIGNATURE_BYTES } from "./backend.js";

/** A signed transaction is its payload, then the public key, then the signature of the payload. */
export const SEAL_BYTES = KEY_BYTES + SIGNATURE_BYTES;

export function payloadOf(tx: Uint8Array): Uint8Array {
  return tx.subarray(0, -SEAL_BYTES);
}

export function verifyTx(backend: Backend, tx: Uint8Array): boolean {
  if (tx.length < SEAL_BYTES) return false;
  return backend.verifier(tx.subarray(-SEAL_BYTES, -SIGNATURE_BYTES))(tx.subarray(-SIGNATURE_BYTES), payloadOf(tx));
}
