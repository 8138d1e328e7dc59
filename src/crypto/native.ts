import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { packagePath } from "../base/paths.js";
import { type Backend, type Claim, KEY_BYTES, SIGNATURE_BYTES, sha256, type Verify } from "./backend.js";

/** What native/src/lib.rs exports. A function that is given an `output` fills it and returns it. */
export interface Addon {
  publicKey(secretKey: Uint8Array, output: Uint8Array): Uint8Array;
  signer(secretKey: Uint8Array): (message: Uint8Array, output: Uint8Array) => Uint8Array;
  verifier(publicKey: Uint8Array): Verify;
  verifyAll(packed: Uint8Array, output: Uint8Array): Uint8Array;
  /** How many keys have a table now, in the whole process. */
  tableCount(): number;
}

/** A packed claim is its key, its signature, the length of its message, and then the message. */
const HEADER_BYTES = KEY_BYTES + SIGNATURE_BYTES + 4;

export function loadAddon(): Addon {
  const path = packagePath("native", "build", "addon.node");
  if (!existsSync(path)) {
    const script = packagePath("native", "build.js");
    throw new Error(`its add-on is not built; with Rust 1.89 or later installed, run node "${script}"`);
  }
  return createRequire(import.meta.url)(path);
}

/** curve25519-dalek, with a table for each validator's key. Throws where the add-on has not been built. */
export function loadNative(): Backend {
  const addon = loadAddon();
  return {
    publicKey: (secretKey) => addon.publicKey(secretKey, Buffer.allocUnsafeSlow(KEY_BYTES)),
    signer({ secretKey }) {
      const sign = addon.signer(secretKey);
      return (message) => sign(message, Buffer.allocUnsafe(SIGNATURE_BYTES));
    },
    verifier: (publicKey) => (publicKey.length === KEY_BYTES ? addon.verifier(publicKey) : () => false),
    verifyAll(claims) {
      const packable = claims.filter(hasRightLengths);
      const results = addon.verifyAll(pack(packable), Buffer.allocUnsafe(packable.length));
      let next = 0;
      return claims.map((claim) => hasRightLengths(claim) && results[next++] === 1);
    },
    slowChecks: () => 0,
    hash: sha256,
  };
}

function hasRightLengths({ publicKey, signature }: Claim): boolean {
  return publicKey.length === KEY_BYTES && signature.length === SIGNATURE_BYTES;
}

function pack(claims: readonly Claim[]): Buffer {
  const packed = Buffer.allocUnsafe(claims.reduce((bytes, { message }) => bytes + HEADER_BYTES + message.length, 0));
  let offset = 0;
  for (const { publicKey, signature, message } of claims) {
    packed.set(publicKey, offset);
    packed.set(signature, offset + KEY_BYTES);
    packed.writeUInt32LE(message.length, offset + KEY_BYTES + SIGNATURE_BYTES);
    packed.set(message, offset + HEADER_BYTES);
    offset += HEADER_BYTES + message.length;
  }
  return packed;
}
