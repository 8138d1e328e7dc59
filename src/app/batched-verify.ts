import { Validation } from "./validation.js";

type Verify = (txs: readonly Uint8Array[]) => Promise<boolean[]>;

interface Batch {
  readonly txs: Uint8Array[];
  readonly results: Promise<boolean[]>;
}

class Stopped extends Error {}

/** A faulty proposer can cause this error, so it must not end the thread of an application that was not yet waiting. */
function stopped(): Stopped {
  if (!process.listeners("unhandledRejection").includes(ignoreStopped)) process.on("unhandledRejection", ignoreStopped);
  return new Stopped("verify was stopped, because the block has outlasted its round");
}

function ignoreStopped(reason: unknown): void {
  if (!(reason instanceof Stopped) && process.listenerCount("unhandledRejection") === 1) throw reason;
}

/**
 * Joins the calls that are made together into one. An application's `check` verifies one transaction at a time, and a
 * trip to the pool costs more than the signature. A `validate` has batches of its own, since those can be abandoned.
 */
export function batchedVerify(verify: Verify): Verify {
  const open = new Map<Validation | undefined, Batch>();

  function openBatch(validation: Validation | undefined): Batch {
    const txs: Uint8Array[] = [];
    const results = Promise.resolve().then(() => {
      open.delete(validation);
      return validation ? validation.verify(verify, txs) : verify(txs);
    });
    open.set(validation, { txs, results });
    return { txs, results };
  }

  return (txs) => {
    if (!Array.isArray(txs) || !txs.every((tx) => tx instanceof Uint8Array))
      throw new TypeError("verify takes an array of Uint8Arrays");
    const validation = Validation.current;
    const batch = open.get(validation) ?? openBatch(validation);
    const start = batch.txs.length;
    // They are copied, since the caller may reuse its buffer before the batch leaves.
    for (const tx of txs) batch.txs.push(Buffer.from(tx));
    const end = batch.txs.length;
    return batch.results.then((results) => {
      if (results.length < end) throw stopped();
      return results.slice(start, end);
    });
  };
}
