import type { Backend, Sign } from "../crypto/backend.js";

/** Generated transactions come from this many keys in turn, as from many users, so no back end gains by knowing one. */
export const LOAD_KEY_COUNT = 1000;

/**
 * Returns what follows a generated transaction's payload: the next public key, and its signature.
 * A key is derived from `label` at its first use, so that start-up does not wait for them all.
 */
export function loadSealer(backend: Backend, label: string): Sign {
  const users: { publicKey: Uint8Array; sign: Sign }[] = [];
  let sealed = 0;

  function deriveUser(index: number) {
    const secretKey = Buffer.from(backend.hash(Buffer.from(`${label}/${index}`)), "hex");
    const publicKey = backend.publicKey(secretKey);
    return { publicKey, sign: backend.signer({ secretKey, publicKey }) };
  }

  return (payload) => {
    const index = sealed++ % LOAD_KEY_COUNT;
    users[index] ??= deriveUser(index);
    const { publicKey, sign } = users[index];
    return Buffer.concat([publicKey, sign(payload)]);
  };
}
