import { hashes, sign, verify } from "@noble/ed25519";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { type Backend, toHex } from "./backend.js";

// The synchronous API needs this once in every thread.
hashes.sha512 = sha512;

/** The portable reference: pure JavaScript. */
export const noble: Backend = {
  signer: (keys) => (message) => sign(message, keys.secretKey),
  verifier: (publicKey) => (signature, message) => {
    try {
      // The default, ZIP 215, accepts small-order keys and non-canonical points that libsodium refuses.
      return verify(signature, message, publicKey, { zip215: false });
    } catch {
      return false;
    }
  },
  hash: (bytes) => toHex(sha256(bytes)),
};
