import { getPublicKey } from "@noble/ed25519";
import { sha256 } from "@noble/hashes/sha2.js";
import type { KeyPair } from "./key-pair.js";
import { noble } from "./noble.js";

/** Keys for experiments: anyone who knows the label has the secret. */
export function deriveKeys(label: string): KeyPair {
  const secretKey = sha256(Buffer.from(`fast-tendermint key/${label}`));
  return { secretKey, publicKey: getPublicKey(secretKey) };
}

/** A transaction in the form that `signedTxs` and `context.verify` check: payload, public key, signature. */
export function signTransaction(payload: string | Uint8Array, keys: KeyPair): Uint8Array {
  const bytes = Buffer.from(payload);
  return Buffer.concat([bytes, keys.publicKey, noble.signer(keys)(bytes)]);
}
