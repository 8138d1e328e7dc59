// Every back end accepts exactly the signatures that ZIP-215 does, so that nodes with different back ends agree.
// libsodium and OpenSSL are stricter: what they accept is valid, but what they refuse may be valid too.
import { type Backend, KEY_BYTES, oneByOne, SIGNATURE_BYTES, toHex, type Verifier } from "./backend.js";

/** The order of the base point. */
const GROUP_ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;

export interface StrictLibrary {
  /** Is given only keys and signatures of the right lengths. */
  readonly verifier: Verifier;
  isOnCurve(point: Uint8Array): boolean;
  /** The rule itself. It is given only points on the curve, and an s below the group's order. */
  readonly slowVerifier: Verifier;
}

/** Gives a strict library the ZIP-215 rule. What it refuses takes the slow path, unless that is malformed. */
export function underZip215(strict: StrictLibrary): Pick<Backend, "verifier" | "verifyAll" | "slowChecks"> {
  let slowChecks = 0;

  function isMalformed(publicKey: Uint8Array, signature: Uint8Array): boolean {
    if (littleEndian(signature.subarray(KEY_BYTES)) >= GROUP_ORDER) return true;
    return !strict.isOnCurve(signature.subarray(0, KEY_BYTES)) || !strict.isOnCurve(publicKey);
  }

  const verifier: Verifier = (publicKey) => {
    if (publicKey.length !== KEY_BYTES) return () => false;
    const verifyStrictly = strict.verifier(publicKey);
    return (signature, message) => {
      if (signature.length !== SIGNATURE_BYTES) return false;
      if (verifyStrictly(signature, message)) return true;
      if (isMalformed(publicKey, signature)) return false;
      slowChecks++;
      return strict.slowVerifier(publicKey)(signature, message);
    };
  };
  return { verifier, verifyAll: oneByOne(verifier), slowChecks: () => slowChecks };
}

function littleEndian(bytes: Uint8Array): bigint {
  return BigInt(`0x${toHex(Buffer.from(bytes).reverse())}`);
}
