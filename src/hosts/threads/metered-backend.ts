import { performance } from "node:perf_hooks";
import type { Backend, Sign } from "../../crypto/backend.js";
import { loadBackend } from "../../crypto/backends.js";
import { verifyTxs } from "../../crypto/signed-tx.js";
import { loadSealer } from "../../harness/load-keys.js";
import type { Plan } from "../../harness/plan.js";
import type { Cell, ThreadCounters } from "../../harness/shared-counters.js";
import type { ThreadProfiler } from "./thread-profiler.js";

/** With more threads than cores, a call this much slower than the quickest has lost its core midway. */
const SLOW_FACTOR = 4;

export interface MeteredBackend extends Backend {
  txSigner(): Sign | undefined;
  verifyTxs(txs: readonly Uint8Array[]): boolean[];
}

/** The cluster's back end, with every signature counted and timed where it is really made or checked. */
export async function loadMetered(
  { scenario, loadKeys }: Plan,
  counters: ThreadCounters,
  profiler: ThreadProfiler,
): Promise<MeteredBackend> {
  if (scenario.crypto === "auto") throw new Error("the plan names no back end");
  const backend = await loadBackend(scenario.crypto);
  const signing = stopwatch(counters, "signed", "signMs", "slowSigns", "slowSignMs");
  const verifying = stopwatch(counters, "verified", "verifyMs", "slowVerifies", "slowVerifyMs");
  // A signature in a batch has a usual time of its own.
  const batching = stopwatch(counters, "verified", "verifyMs", "slowVerifies", "slowVerifyMs");

  const metered: MeteredBackend = {
    ...backend,
    signer(keys) {
      const sign = backend.signer(keys);
      return profiler.traced("sign", (message) => {
        const startMs = performance.now();
        const signature = sign(message);
        signing(startMs);
        return signature;
      });
    },
    verifier(publicKey) {
      const verify = backend.verifier(publicKey);
      return profiler.traced("verify", (signature, message) => {
        const startMs = performance.now();
        const valid = verify(signature, message);
        verifying(startMs);
        if (!valid) counters.add("rejected");
        return valid;
      });
    },
    verifyAll: profiler.traced("verify", (claims, untilBad) => {
      if (claims.length === 0) return [];
      const startMs = performance.now();
      const results = backend.verifyAll(claims, untilBad);
      batching(startMs, results.length);
      counters.add("rejected", results.filter((valid) => !valid).length);
      return results;
    }),
    txSigner() {
      if (!loadKeys) return undefined;
      const seal = loadSealer(metered, loadKeys);
      return (payload) => {
        counters.add("txSigned");
        return seal(payload);
      };
    },
    verifyTxs(txs) {
      counters.add("txVerified", txs.length);
      return verifyTxs(metered, txs);
    },
  };
  return metered;
}

function stopwatch(
  counters: ThreadCounters,
  calls: Cell,
  total: Cell,
  slowCalls: Cell,
  slowTotal: Cell,
): (startMs: number, signatures?: number) => void {
  let usualMs = Infinity;
  return (startMs, signatures = 1) => {
    const ms = performance.now() - startMs;
    counters.add(calls, signatures);
    counters.add(total, ms);
    // The usual time drifts up, so that one early refusal of a malformed signature does not set the standard for good.
    usualMs = Math.min(usualMs * 1.01, ms / signatures);
    if (ms <= SLOW_FACTOR * usualMs * signatures) return;
    counters.add(slowCalls, signatures);
    counters.add(slowTotal, ms);
  };
}
