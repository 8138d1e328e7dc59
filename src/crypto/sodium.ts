import { hash } from "node:crypto";
import { createRequire } from "node:module";
import { type Backend, KEY_BYTES, SIGNATURE_BYTES, sha256 } from "./backend.js";
import { underZip215 } from "./zip215.js";

interface Sodium {
  crypto_sign_seed_keypair(publicKey: Uint8Array, secretKey: Uint8Array, seed: Uint8Array): void;
  crypto_sign_detached(signature: Uint8Array, message: Uint8Array, secretKey: Uint8Array): void;
  crypto_sign_verify_detached(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean | undefined;
  /** These two take any encoding of any point on the curve, and give a canonical one. They throw for other bytes. */
  crypto_core_ed25519_add(sum: Uint8Array, p: Uint8Array, q: Uint8Array): void;
  crypto_core_ed25519_sub(difference: Uint8Array, p: Uint8Array, q: Uint8Array): void;
  crypto_core_ed25519_scalar_reduce(scalar: Uint8Array, wide: Uint8Array): void;
  /** These two throw for a scalar of zero, and for a point whose order is not that of the base point. */
  crypto_scalarmult_ed25519_noclamp(product: Uint8Array, scalar: Uint8Array, point: Uint8Array): void;
  crypto_scalarmult_ed25519_base_noclamp(product: Uint8Array, scalar: Uint8Array): void;
}

const ZERO = Buffer.alloc(KEY_BYTES);
const IDENTITY = Buffer.from([1, ...ZERO.subarray(1)]);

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
      isOnCurve: (point) => isOnCurve(sodium, unshared(point)),
      slowVerifier: (publicKey) => (signature, message) =>
        meetsEquation(sodium, unshared(publicKey), unshared(signature), message),
    }),
    hash: sha256,
  };
}

function isOnCurve(sodium: Sodium, point: Uint8Array): boolean {
  try {
    sodium.crypto_core_ed25519_add(Buffer.alloc(KEY_BYTES), point, IDENTITY);
    return true;
  } catch {
    return false;
  }
}

/** Tests that 8(sB - R) = k(8A). 8A is the identity or has the base point's order, which libsodium needs to multiply it. */
function meetsEquation(sodium: Sodium, publicKey: Uint8Array, signature: Uint8Array, message: Uint8Array): boolean {
  const [r, s] = [signature.subarray(0, KEY_BYTES), signature.subarray(KEY_BYTES)];
  const k = Buffer.alloc(KEY_BYTES);
  sodium.crypto_core_ed25519_scalar_reduce(k, hash("sha512", Buffer.concat([r, publicKey, message]), "buffer"));

  const left = Buffer.from(IDENTITY);
  if (!ZERO.equals(s)) sodium.crypto_scalarmult_ed25519_base_noclamp(left, s);
  sodium.crypto_core_ed25519_sub(left, left, r);

  const right = Buffer.from(IDENTITY);
  const key = timesEight(sodium, publicKey);
  if (!ZERO.equals(k) && !IDENTITY.equals(key)) sodium.crypto_scalarmult_ed25519_noclamp(right, k, key);
  return timesEight(sodium, left).equals(right);
}

function timesEight(sodium: Sodium, point: Uint8Array): Buffer {
  const multiple = Buffer.from(point);
  for (let doubling = 0; doubling < 3; doubling++) sodium.crypto_core_ed25519_add(multiple, multiple, multiple);
  return multiple;
}
