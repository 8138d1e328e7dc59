import { Piscina } from "piscina";
import { chooseBackend, loadBackend } from "../../src/crypto/backends.js";
import { deriveKeys, signTransaction } from "../../src/crypto/keys.js";
import { verifyTxs } from "../../src/crypto/signed-tx.js";
import type { Suite } from "./suite.js";

const backend = await loadBackend(await chooseBackend("auto"));

/** The pool's task. */
export default function countValid(txs: readonly Uint8Array[]): number {
  return verifyTxs(backend, txs).filter(Boolean).length;
}

/** Why votes do not go through a task each: compare the round trip with the verification. */
export function pool(): Suite {
  const threads = new Piscina({ filename: import.meta.url, minThreads: 1, maxThreads: 1, atomics: "disabled" });
  const tx = new Uint8Array(signTransaction("key=value", deriveKeys("bench")));
  const batch = Array<Uint8Array>(128).fill(tx);
  return {
    cases: {
      "one verification on this thread": () => countValid([tx]) === 1,
      "an empty task": async () => (await threads.run([])) === 0,
      "a task of one verification": async () => (await threads.run([tx])) === 1,
      "a task of 128 verifications": async () => (await threads.run(batch)) === 128,
    },
    close: () => threads.destroy(),
  };
}
