import { Piscina } from "piscina";
import { isAbort } from "../../base/errors.js";
import { usableCores } from "../../base/hardware.js";
import { workerPath } from "../../base/paths.js";
import { PROTOCOLS } from "../../consensus/protocols.js";
import { totalPower } from "../../consensus/validators.js";
import type { BackendName } from "../../crypto/backends.js";
import { deriveKeys } from "../../crypto/keys.js";
import type { Scenario } from "../../scenario/scenario.js";
import type { Operation, TimingTask } from "./operations.js";

const VOTE_BYTES = 78;
/** What is signed of a transaction of the default size. */
const PAYLOAD_BYTES = 154;
const MIB = 2 ** 20;

/** Microseconds on one core, measured while every core is busy with the same. */
export interface Costs {
  backend: BackendName;
  signUs: number;
  /** One vote, under a validator's key. */
  verifyUs: number;
  /** One transaction, in a batch whose keys all differ. */
  verifyTxUs: number;
  hashMiBUs: number;
}

/** Rejects as soon as the signal is aborted, since a timing that was cut short is of no use. */
export async function measureCosts(backend: BackendName, msEach = 200, signal?: AbortSignal): Promise<Costs> {
  signal?.throwIfAborted();
  const threads = usableCores();
  const pool = new Piscina({
    filename: workerPath("bulk"),
    name: "timeOperations",
    minThreads: threads,
    maxThreads: threads,
  });
  // A thread that dies rejects its task too.
  pool.on("error", () => {});
  const keys = deriveKeys("costs");
  async function microseconds(operation: Operation, messageBytes: number): Promise<number> {
    const task: TimingTask = {
      backend,
      keys,
      operation,
      messageBytes,
      ms: msEach,
      barrier: new SharedArrayBuffer(4),
      threads,
    };
    // Each task listens to a signal of its own, because Node warns of more than ten listeners on one.
    const timeOnOneThread = () => pool.run(task, { signal: signal ? AbortSignal.any([signal]) : null });
    const rates: number[] = await Promise.all(Array.from({ length: threads }, timeOnOneThread));
    return (1e6 * threads) / rates.reduce((sum, rate) => sum + rate);
  }
  try {
    return {
      backend,
      signUs: await microseconds("sign", VOTE_BYTES),
      verifyUs: await microseconds("verify", VOTE_BYTES),
      verifyTxUs: await microseconds("verifyTx", PAYLOAD_BYTES),
      hashMiBUs: await microseconds("hash", MIB),
    };
  } finally {
    await pool.destroy();
  }
}

/** For `catch`: an interrupted timing gives `undefined`, and any other error is thrown again. */
export function unlessInterrupted(error: unknown): undefined {
  if (isAbort(error)) return undefined;
  throw error;
}

type Shape = Pick<Scenario, "protocol" | "powers" | "maxFaulty" | "signedTxs" | "blockTxs">;

/** What a good height cannot do without. For Fast Tendermint with equal powers: n+1 signs, (n-1) + n(n-f-1) verifies. */
export function necessarySignatures({ protocol, powers, maxFaulty, signedTxs, blockTxs }: Shape): {
  signs: number;
  verifies: number;
} {
  const steps = PROTOCOLS[protocol].votes.length;
  const quorum = totalPower(powers) - maxFaulty;
  let votes = 0;
  for (const [self, own] of powers.entries()) {
    // The fewest others that make a quorum with this node.
    const others = powers.toSpliced(self, 1).sort((a, b) => a - b);
    for (let power = own; power < quorum; votes++) power += others.pop() ?? Infinity;
  }
  const nodes = powers.length;
  return { signs: 1 + steps * nodes, verifies: nodes - 1 + steps * votes + (signedTxs ? nodes * blockTxs : 0) };
}

/** The signature floor: heights a second, if all cores did nothing but a height's necessary signatures. */
export function signatureFloor(shape: Shape, { signUs, verifyUs, verifyTxUs }: Costs): number {
  const { signs, verifies } = necessarySignatures({ ...shape, signedTxs: false });
  const txVerifies = necessarySignatures(shape).verifies - verifies;
  return (1e6 * usableCores()) / (signs * signUs + verifies * verifyUs + txVerifies * verifyTxUs);
}

export function meanCosts(a: Costs, b: Costs): Costs {
  return {
    backend: a.backend,
    signUs: (a.signUs + b.signUs) / 2,
    verifyUs: (a.verifyUs + b.verifyUs) / 2,
    verifyTxUs: (a.verifyTxUs + b.verifyTxUs) / 2,
    hashMiBUs: (a.hashMiBUs + b.hashMiBUs) / 2,
  };
}
