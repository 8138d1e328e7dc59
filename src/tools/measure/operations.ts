import { performance } from "node:perf_hooks";
import { type BackendName, loadBackend } from "../../crypto/backends.js";
import type { KeyPair } from "../../crypto/key-pair.js";

export type Operation = "sign" | "verify" | "hash";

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

/** A pool task: repeats one operation while every other thread does the same, and returns how many it did a second. */
export async function timeOperations({
  backend: name,
  keys,
  operation,
  messageBytes,
  ms,
  barrier,
  threads,
}: TimingTask): Promise<number> {
  const backend = await loadBackend(name);
  const [sign, verify] = [backend.signer(keys), backend.verifier(keys.publicKey)];
  // Several, because the time that a verification takes depends on the signature.
  const samples = Array.from({ length: operation === "hash" ? 2 : 16 }, (_, index) => {
    const message = Buffer.alloc(messageBytes, index);
    return {
      message,
      signature: Buffer.from(sign(message.subarray(0, operation === "hash" ? 0 : undefined))),
      digest: backend.hash(message),
    };
  });
  const correct: Record<Operation, (sample: (typeof samples)[number]) => boolean> = {
    sign: ({ message, signature }) => signature.equals(sign(message)),
    verify: ({ message, signature }) => verify(signature, message),
    hash: ({ message, digest }) => backend.hash(message) === digest,
  };

  function repeatFor(forMs: number): number {
    const startMs = performance.now();
    let done = 0;
    do {
      if (!samples.every(correct[operation])) throw new Error(`${name} gave a wrong result for ${operation}`);
      done += samples.length;
    } while (performance.now() - startMs < forMs);
    return (1000 * done) / (performance.now() - startMs);
  }

  const ready = new Int32Array(barrier);
  repeatFor(ms / 4);
  Atomics.add(ready, 0, 1);
  while (Atomics.load(ready, 0) < threads) repeatFor(0);
  return repeatFor(ms);
}
