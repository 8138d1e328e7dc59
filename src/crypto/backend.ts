import { hash } from "node:crypto";
import type { KeyPair } from "./key-pair.js";

export type Sign = (message: Uint8Array) => Uint8Array;
/** Never throws: malformed input is a bad signature. */
export type Verify = (signature: Uint8Array, message: Uint8Array) => boolean;
export type Verifier = (publicKey: Uint8Array) => Verify;
/** SHA-256, in hex. */
export type Hash = (bytes: Uint8Array) => string;

/** That the owner of a key signed a message. */
export interface Claim {
  readonly publicKey: Uint8Array;
  readonly signature: Uint8Array;
  readonly message: Uint8Array;
}

/** One implementation of Ed25519 and SHA-256. All accept the same signatures: those that are valid under ZIP-215. */
export interface Backend {
  publicKey(secretKey: Uint8Array): Uint8Array;
  signer(keys: KeyPair): Sign;
  /** For a validator's key, on which a back end may spend time and memory for as long as the function is kept. */
  readonly verifier: Verifier;
  /**
   * For any keys. Each claim gets the answer that it would get alone. Never throws.
   * With `untilBad`, the answers may end at the first `false`, if stopping there saves time.
   */
  verifyAll(claims: readonly Claim[], untilBad?: boolean): boolean[];
  /** How many checks so far took the slow path, at up to twenty times the cost. They include valid signatures. */
  slowChecks(): number;
  readonly hash: Hash;
}

export const SIGNATURE_BYTES = 64;
export const KEY_BYTES = 32;

/** OpenSSL's, which uses the CPU's SHA instructions. */
export const sha256: Hash = (bytes) => hash("sha256", bytes, "hex");

/** `verifyAll` for a back end that has no batches. */
export function oneByOne(verifier: Verifier): Backend["verifyAll"] {
  return (claims, untilBad) => {
    const results: boolean[] = [];
    for (const { publicKey, signature, message } of claims) {
      const valid = verifier(publicKey)(signature, message);
      results.push(valid);
      if (untilBad && !valid) break;
    }
    return results;
  };
}

export function toHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString("hex");
}

/** The same memory, not a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
