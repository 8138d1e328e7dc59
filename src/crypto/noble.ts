import { getPublicKey, hashes, sign, verify } from "@noble/ed25519";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { type Backend, oneByOne, toHex, type Verifier } from "./backend.js";

// The synchronous API needs this once in every thread.
hashes.sha512 = sha512;

const verifier: Verifier = (publicKey) => (signature, message) => {
  try {
    return verify(signature, message, publicKey, { zip215: true });
  } catch {
    return false;
  }
};

/** The portable reference: pure JavaScript. */
export const noble: Backend = {
  publicKey: getPublicKey,
  signer: (keys) => (message) => sign(message, keys.secretKey),
  verifier,
  verifyAll: oneByOne(verifier),
  slowChecks: () => 0,
  hash: (bytes) => toHex(sha256(bytes)),
};
