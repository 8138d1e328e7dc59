import type { Backend } from "../../src/crypto/backend.js";
import { BACKEND_NAMES, loadBackend } from "../../src/crypto/backends.js";
import { deriveKeys } from "../../src/crypto/keys.js";
import { noble } from "../../src/crypto/noble.js";
import { verifyTxs } from "../../src/crypto/signed-tx.js";
import { loadSealer } from "../../src/harness/load-keys.js";
import type { Cases, Suite } from "./suite.js";

const keys = deriveKeys("bench");
const vote = Buffer.alloc(78, 1);
const signature = Buffer.from(noble.signer(keys)(vote));

async function forEachBackend(make: (backend: Backend) => Cases[string]): Promise<Suite> {
  const cases: Cases = {};
  for (const name of BACKEND_NAMES) {
    const backend = await loadBackend(name).catch(() => undefined);
    if (backend) cases[name] = make(backend);
  }
  return { cases };
}

export const signing = () =>
  forEachBackend(({ signer }) => {
    const sign = signer(keys);
    return () => signature.equals(sign(vote));
  });

export const verifying = () =>
  forEachBackend(({ verifier }) => {
    const verify = verifier(keys.publicKey);
    return () => verify(signature, vote);
  });

/** 128 transactions, each from a key of its own. */
export const batches = () =>
  forEachBackend((backend) => {
    const seal = loadSealer(backend, "bench");
    const txs = Array.from({ length: 128 }, () => Buffer.concat([vote, seal(vote)]));
    return () => !verifyTxs(backend, txs).includes(false);
  });

export function hashing(): Promise<Suite> {
  const block = Buffer.alloc(2 ** 20, 1);
  const digest = noble.hash(block);
  return forEachBackend(
    ({ hash }) =>
      () =>
        hash(block) === digest,
  );
}
