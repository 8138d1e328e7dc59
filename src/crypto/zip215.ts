// Every back end accepts exactly the signatures that ZIP-215 does, so that nodes with different back ends agree.
// libsodium and OpenSSL are stricter: what they accept is valid, but what they refuse may be valid too.
import { Point } from "@noble/ed25519";
import { type Backend, KEY_BYTES, oneByOne, SIGNATURE_BYTES, toHex, type Verifier } from "./backend.js";
import { noble } from "./noble.js";

/** The order of the base point. */
export const GROUP_ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;

export interface StrictLibrary {
  /** Is given only keys and signatures of the right lengths. */
  readonly verifier: Verifier;
  /** True only for the canonical encoding of a point whose order is that of the base point. */
  hasPrimeOrder?(point: Uint8Array): boolean;
}

/** Gives a strict library the ZIP-215 rule. noble decides what the library refuses, unless that is surely invalid. */
export function underZip215(strict: StrictLibrary): Pick<Backend, "verifier" | "verifyAll" | "slowChecks"> {
  let slowChecks = 0;

  function isSurelyInvalid(publicKey: Uint8Array, signature: Uint8Array): boolean {
    const r = signature.subarray(0, KEY_BYTES);
    if (littleEndian(signature.subarray(KEY_BYTES)) >= GROUP_ORDER) return true;
    // The rules differ only on points that have a component of small order, or an unusual encoding.
    if (strict.hasPrimeOrder?.(r) && strict.hasPrimeOrder(publicKey)) return true;
    return !isOnCurve(r) || !isOnCurve(publicKey);
  }

  const verifier: Verifier = (publicKey) => {
    if (publicKey.length !== KEY_BYTES) return () => false;
    const verifyStrictly = strict.verifier(publicKey);
    return (signature, message) => {
      if (signature.length !== SIGNATURE_BYTES) return false;
      if (verifyStrictly(signature, message)) return true;
      if (isSurelyInvalid(publicKey, signature)) return false;
      slowChecks++;
      return noble.verifier(publicKey)(signature, message);
    };
  };
  return { verifier, verifyAll: oneByOne(verifier), slowChecks: () => slowChecks };
}

function isOnCurve(point: Uint8Array): boolean {
  try {
    Point.fromBytes(point, true);
    return true;
  } catch {
    return false;
  }
}

function littleEndian(bytes: Uint8Array): bigint {
  return BigInt(`0x${toHex(Buffer.from(bytes).reverse())}`);
}
