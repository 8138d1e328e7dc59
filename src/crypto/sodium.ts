import { createRequire } from "node:module";
import { type Backend, KEY_BYTES, SIGNATURE_BYTES, sha256 } from "./backend.js";
import { GROUP_ORDER, underZip215 } from "./zip215.js";

interface Sodium {
  crypto_sign_seed_keypair(publicKey: Uint8Array, secretKey: Uint8Array, seed: Uint8Array): void;
  crypto_sign_detached(signature: Uint8Array, message: Uint8Array, secretKey: Uint8Array): void;
  crypto_sign_verify_detached(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean | undefined;
  /** Throws for a point that is off the curve, of small order, or not canonical. */
  crypto_scalarmult_ed25519_noclamp(product: Uint8Array, scalar: Uint8Array, point: Uint8Array): void;
}

const ORDER_LESS_ONE = Buffer.from((GROUP_ORDER - 1n).toString(16), "hex").reverse();

/** sodium-native checks nothing in a view of a SharedArrayBuffer. */
const unshared = (bytes: Uint8Array) => (bytes.buffer instanceof SharedArrayBuffer ? new Uint8Array(bytes) : bytes);

/** libsodium. Throws where the optional package is missing or has no binary for this platform. */
export function loadSodium(): Backend {
  const sodium: Sodium = createRequire(import.meta.url)("sodium-native");
  return {
    publicKey(secretKey) {
      const publicKey = Buffer.alloc(KEY_BYTES);
      sodium.crypto_sign_seed_keypair(publicKey, Buffer.alloc(2 * KEY_BYTES), unshared(secretKey));
      return publicKey;
    },
    signer({ secretKey, publicKey }) {
      const key = Buffer.concat([secretKey, publicKey]);
      return (message) => {
        const signature = Buffer.allocUnsafe(SIGNATURE_BYTES);
        sodium.crypto_sign_detached(signature, unshared(message), key);
        return signature;
      };
    },
    ...underZip215({
      verifier: (publicKey) => (signature, message) =>
        sodium.crypto_sign_verify_detached(unshared(signature), unshared(message), unshared(publicKey)) === true,
      hasPrimeOrder: (point) => hasPrimeOrder(sodium, point),
    }),
    hash: sha256,
  };
}

/**
 * Tests that (order - 1) × P = -P. libsodium has a test of its own, `is_valid_point`, but some of its releases pass
 * points with a component of order 2.
 */
function hasPrimeOrder(sodium: Sodium, point: Uint8Array): boolean {
  const product = Buffer.alloc(KEY_BYTES);
  try {
    sodium.crypto_scalarmult_ed25519_noclamp(product, ORDER_LESS_ONE, unshared(point));
  } catch {
    return false;
  }
  // The top bit is the sign of x, so flipping it negates the point.
  product.writeUInt8(product.readUInt8(KEY_BYTES - 1) ^ 0x80, KEY_BYTES - 1);
  return product.equals(point);
}
