import { performance } from "node:perf_hooks";
import type { Backend } from "../../crypto/backend.js";
import { type BackendName, loadBackend } from "../../crypto/backends.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import { verifyTxs } from "../../crypto/signed-tx.js";
import { loadSealer } from "../../harness/load-keys.js";

export type Operation = "sign" | "verify" | "verifyTx" | "hash";

/** As many as a validator hands to the pool at once. */
const TXS_IN_BATCH = 128;

export interface TimingTask {
  readonly backend: BackendName;
  readonly keys: KeyPair;
  readonly operation: Operation;
  readonly messageBytes: number;
  readonly ms: number;
  /** One word, counting the threads that are ready. */
  readonly barrier: SharedArrayBuffer;
  readonly threads: number;
}

/** Does an operation `count` times, and says whether every result was right. */
interface Work {
  readonly count: number;
  run(): boolean;
}

function workOf(backend: Backend, { operation, keys, messageBytes }: TimingTask): Work {
  // Several, because the time that a verification takes depends on the signature.
  const messages = (length: number) => Array.from({ length }, (_, index) => Buffer.alloc(messageBytes, index));
  const each = <T>(samples: T[], isRight: (sample: T) => boolean) => ({
    count: samples.length,
    run: () => samples.every(isRight),
  });
  const sign = backend.signer(keys);
  const signed = (message: Buffer) => ({ message, signature: Buffer.from(sign(message)) });
  switch (operation) {
    case "sign":
      return each(messages(16).map(signed), ({ message, signature }) => signature.equals(sign(message)));
    case "verify": {
      const verify = backend.verifier(keys.publicKey);
      return each(messages(16).map(signed), ({ message, signature }) => verify(signature, message));
    }
    case "verifyTx": {
      const seal = loadSealer(backend, "costs");
      const txs = messages(TXS_IN_BATCH).map((payload) => Buffer.concat([payload, seal(payload)]));
      return { count: txs.length, run: () => !verifyTxs(backend, txs).includes(false) };
    }
    case "hash": {
      const samples = messages(2).map((message) => ({ message, digest: backend.hash(message) }));
      return each(samples, ({ message, digest }) => backend.hash(message) === digest);
    }
  }
}

/** A pool task: repeats one operation while every other thread does the same, and returns how many it did a second. */
export async function timeOperations(task: TimingTask): Promise<number> {
  const { backend: name, operation, ms, barrier, threads } = task;
  const work = workOf(await loadBackend(name), task);

  function repeatFor(forMs: number): number {
    const startMs = performance.now();
    let done = 0;
    do {
      if (!work.run()) throw new Error(`${name} gave a wrong result for ${operation}`);
      done += work.count;
    } while (performance.now() - startMs < forMs);
    return (1000 * done) / (performance.now() - startMs);
  }

  const ready = new Int32Array(barrier);
  repeatFor(ms / 4);
  Atomics.add(ready, 0, 1);
  while (Atomics.load(ready, 0) < threads) repeatFor(0);
  return repeatFor(ms);
}
