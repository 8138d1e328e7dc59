import type { KeyPair } from "./key-pair.js";

export type Sign = (message: Uint8Array) => Uint8Array;
/** Never throws: malformed input is a bad signature. */
export type Verify = (signature: Uint8Array, message: Uint8Array) => boolean;
/** SHA-256, in hex. */
export type Hash = (bytes: Uint8Array) => string;

/** One implementation of Ed25519 and SHA-256. */
export interface Backend {
  signer(keys: KeyPair): Sign;
  verifier(publicKey: Uint8Array): Verify;
  readonly hash: Hash;
}

export const SIGNATURE_BYTES = 64;
export const KEY_BYTES = 32;

export function toHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString("hex");
}

/** The same memory, not a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
