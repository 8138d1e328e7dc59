import { scramble } from "../../base/random.js";
import { type Backend, oneByOne, SIGNATURE_BYTES, sha256, type Verifier } from "../../crypto/backend.js";

const verifier: Verifier = (publicKey) => {
  const key = digest(publicKey, 1, 2);
  return (signature, message) => {
    const [high, low] = digest(message, key[0], key[1]);
    return signature.length === SIGNATURE_BYTES && wordAt(signature, 0) === high && wordAt(signature, 4) === low;
  };
};

/**
 * Stands in for Ed25519 at no cost: a signature is a 64-bit digest of the key and the message, padded to the real size.
 * It is unforgeable in the model, where a node can call no signer but its own. It is not cryptography.
 */
export const modelled: Backend = {
  publicKey: (secretKey) => secretKey,
  signer: ({ publicKey }) => {
    const key = digest(publicKey, 1, 2);
    return (message) => {
      const [high, low] = digest(message, key[0], key[1]);
      const signature = new Uint8Array(SIGNATURE_BYTES);
      for (let index = 0; index < 4; index++) {
        signature[index] = high >> (8 * index);
        signature[index + 4] = low >> (8 * index);
      }
      return signature;
    };
  },
  verifier,
  verifyAll: oneByOne(verifier),
  slowChecks: () => 0,
  hash: sha256,
};

export function modelledKey(id: number): Uint8Array {
  return Uint8Array.of(id >> 8, id);
}

function digest(bytes: Uint8Array, startHigh: number, startLow: number): [number, number] {
  let high = startHigh;
  let low = startLow ^ bytes.length;
  for (let offset = 0; offset < bytes.length; offset += 4) {
    high = scramble(high ^ wordAt(bytes, offset));
    low = (Math.imul(low, 0x01000193) + high) | 0;
  }
  return [high, scramble(low)];
}

function wordAt(bytes: Uint8Array, offset: number): number {
  let word = 0;
  for (let index = Math.min(offset + 4, bytes.length) - 1; index >= offset; index--)
    word = (word << 8) | (bytes[index] ?? 0);
  return word;
}
