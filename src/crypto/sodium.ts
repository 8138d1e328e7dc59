import { createRequire } from "node:module";
import { type Backend, KEY_BYTES, SIGNATURE_BYTES } from "./backend.js";
import { node } from "./node.js";

interface Sodium {
  crypto_sign_detached(signature: Uint8Array, message: Uint8Array, secretKey: Uint8Array): void;
  crypto_sign_verify_detached(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean | undefined;
}

/** sodium-native checks nothing in a view of a SharedArrayBuffer. */
const unshared = (bytes: Uint8Array) => (bytes.buffer instanceof SharedArrayBuffer ? new Uint8Array(bytes) : bytes);

/** libsodium. Throws where the optional package is missing or has no binary for this platform. */
export function loadSodium(): Backend {
  const sodium: Sodium = createRequire(import.meta.url)("sodium-native");
  return {
    signer({ secretKey, publicKey }) {
      const key = Buffer.concat([secretKey, publicKey]);
      return (message) => {
        const signature = Buffer.allocUnsafe(SIGNATURE_BYTES);
        sodium.crypto_sign_detached(signature, unshared(message), key);
        return signature;
      };
    },
    // The lengths are checked here because sodium-native accepts a signature with bytes to spare.
    verifier: (publicKey) => (signature, message) =>
      signature.length === SIGNATURE_BYTES &&
      publicKey.length === KEY_BYTES &&
      sodium.crypto_sign_verify_detached(unshared(signature), unshared(message), unshared(publicKey)) === true,
    // OpenSSL's SHA-256 uses the CPU's SHA instructions, and libsodium's does not.
    hash: node.hash,
  };
}
