import { createRequire, Module } from "node:module";
import { dirname, join } from "node:path";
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
  const sodium: Sodium = requireSodium();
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

/**
 * The package's search for its binary takes four times as long as loading it, in every thread. So the usual one is
 * put where the search would put it. If that fails, or the package's layout changes, the search still runs.
 */
function requireSodium(): Sodium {
  const require = createRequire(import.meta.url);
  const entry = require.resolve("sodium-native");
  const search = join(dirname(entry), "binding.js");
  try {
    const exports = require(
      join(dirname(entry), "prebuilds", `${process.platform}-${process.arch}`, "sodium-native.node"),
    );
    require.cache[search] ??= Object.assign(new Module(search), { exports, loaded: true });
  } catch {}
  return require(entry);
}
