import { sha256 } from "@noble/hashes/sha2.js";
import type { Sign } from "./backend.js";
import type { KeyPair } from "./key-pair.js";
import { noble } from "./noble.js";
import { node as openssl } from "./node.js";

/** Importing a key costs as much as signing with it. `secret` is a copy, in case the caller reuses its buffer. */
const signers = new WeakMap<Uint8Array, { secret: Buffer; sign: Sign }>();

/** Keys for experiments: anyone who knows the label has the secret. */
export function deriveKeys(label: string): KeyPair {
  const secretKey = sha256(Buffer.from(`fast-tendermint key/${label}`));
  return { secretKey, publicKey: noble.publicKey(secretKey) };
}

/** A transaction in the form that `signedTxs` and `context.verify` check: payload, public key, signature. */
export function signTransaction(payload: string | Uint8Array, keys: KeyPair): Uint8Array {
  const bytes = Buffer.from(payload);
  return Buffer.concat([bytes, keys.publicKey, signerFor(keys)(bytes)]);
}

function signerFor(keys: KeyPair): Sign {
  const known = signers.get(keys.secretKey);
  if (known?.secret.equals(keys.secretKey)) return known.sign;
  const sign = openssl.signer(keys);
  signers.set(keys.secretKey, { secret: Buffer.from(keys.secretKey), sign });
  return sign;
}
