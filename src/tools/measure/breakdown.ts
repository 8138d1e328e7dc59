import type { CallTime, Result, ThreadUsage } from "../../coordinator/result.js";
import { type Costs, signatureFloor } from "./costs.js";

const TOLERANCE = 0.2;

/** Where one run's time went. */
export interface Breakdown {
  heightsPerSecond: number;
  txPerSecond: number;
  signsPerHeight: number;
  verifiesPerHeight: number;
  /** The part of `verifiesPerHeight` that was for transactions. */
  txVerifiesPerHeight: number;
  floorHeightsPerSecond: number;
  floorShare: number;
  /** Time inside sign and verify. A call that lost its core counts at the mean of the others. */
  signatureMs: number;
  /** The number of calls times their cost when measured alone. */
  expectedSignatureMs: number;
  /** Why `signatureMs` and `expectedSignatureMs` differ, if they do by more than 20%. */
  discrepancy: string | null;
  /** `signatureMs` over the CPU time of the process. */
  signatureShare: number;
  /** Milliseconds of all cores, by use. They add up to cores × elapsed time. */
  cpu: { label: string; ms: number }[];
  /** The mean and the highest share of the time that threads of a role had work. */
  busy: { role: ThreadUsage["role"]; threads: number; mean: number; max: number }[];
  /** How long the mean frame waited for its inbox's thread, and how long it took to verify. */
  queuedUsPerFrame: number;
  verifyingUsPerFrame: number;
  /** Messages in the mean hand-over from an inbox to its validator. */
  batchSize: number;
  batchesPerHeight: number;
}

export function breakdownOf(result: Result, costs: Costs): Breakdown {
  const { heights, heightsPerSecond, txPerSecond, signatures, txSignatures, machine, scenario } = result;
  const { usage } = machine;
  if (!usage) throw new Error("a simulation has no CPU to profile");
  const signMs = onCoreMs(usage.sign);
  const verifyMs = onCoreMs(usage.verify);
  const signatureMs = signMs + verifyMs;
  const votesVerified = signatures.verified - txSignatures.verified;
  const expectedSignatureMs =
    (signatures.signed * costs.signUs + votesVerified * costs.verifyUs + txSignatures.verified * costs.verifyTxUs) /
    1000;
  const floorHeightsPerSecond = signatureFloor(
    { ...scenario, blockTxs: ratio(result.transactions.decided, heights) },
    costs,
  );
  const perHeight = (count: number) => ratio(count, heights);

  return {
    heightsPerSecond,
    txPerSecond,
    floorHeightsPerSecond,
    signatureMs,
    expectedSignatureMs,
    signsPerHeight: perHeight(signatures.signed),
    verifiesPerHeight: perHeight(signatures.verified),
    txVerifiesPerHeight: perHeight(txSignatures.verified),
    floorShare: heightsPerSecond / floorHeightsPerSecond,
    discrepancy: discrepancyOf(ratio(signatureMs, expectedSignatureMs), result),
    signatureShare: ratio(signatureMs, usage.cpuMs),
    cpu: cpuByUse(result, signMs, verifyMs),
    busy: (["validator", "pool", "coordinator"] as const).flatMap((role) => {
      const shares = usage.threads.filter((thread) => thread.role === role).map(({ busy }) => busy);
      return shares.length > 0
        ? { role, threads: shares.length, mean: sum(shares) / shares.length, max: Math.max(...shares) }
        : [];
    }),
    queuedUsPerFrame: ratio(1000 * usage.queuedMs, usage.frames),
    verifyingUsPerFrame: ratio(1000 * verifyMs * (1 - ratio(txSignatures.verified, signatures.verified)), usage.frames),
    batchSize: ratio(usage.batchedMessages, usage.batches),
    batchesPerHeight: perHeight(usage.batches),
  };
}

function onCoreMs({ calls, totalMs, interruptedCalls, interruptedMs }: CallTime): number {
  return calls * ratio(totalMs - interruptedMs, calls - interruptedCalls);
}

function cpuByUse(
  { machine, elapsedMs, scenario, faults }: Result,
  signMs: number,
  verifyMs: number,
): Breakdown["cpu"] {
  const { cpuMs = 0, stolenMs = 0, threads = [] } = machine.usage ?? {};
  const roleMs = (role: ThreadUsage["role"]) =>
    sum(threads.filter((thread) => thread.role === role).map((thread) => thread.cpuMs ?? 0));
  const inline = scenario.verify === "inline";
  const parts = [
    { label: "verifying", ms: verifyMs },
    { label: "signing", ms: signMs },
  ];
  // A crashed node's thread never reports its CPU time, so a run with crashes cannot be split by thread.
  const perThread = !faults.some((fault) => "crash" in fault) && threads.every((thread) => thread.cpuMs !== null);
  if (perThread) {
    parts.push({
      label: "validator threads, other work",
      ms: Math.max(0, roleMs("validator") - signMs - (inline ? verifyMs : 0)),
    });
    if (!inline) parts.push({ label: "pool threads, other work", ms: Math.max(0, roleMs("pool") - verifyMs) });
    parts.push({ label: "coordinator", ms: roleMs("coordinator") });
  }
  const rest = (totalMs: number) => Math.max(0, totalMs - sum(parts.map(({ ms }) => ms)));
  parts.push({ label: perThread ? "V8's compiler and collector threads" : "other work", ms: rest(cpuMs) });
  if (stolenMs > 0)
    parts.push({ label: "taken by the hypervisor", ms: Math.min(stolenMs, rest(machine.cores * elapsedMs)) });
  parts.push({ label: "idle, or other processes", ms: rest(machine.cores * elapsedMs) });
  return parts;
}

/** The causes are likely ones, not measured, and the wording says so. */
function discrepancyOf(measuredOverExpected: number, { scenario, machine, elapsedMs }: Result): string | null {
  if (Math.abs(measuredOverExpected - 1) <= TOLERANCE) return null;
  const gap = `Signatures took ${Math.round(100 * Math.abs(measuredOverExpected - 1))}%`;
  if (measuredOverExpected < 1)
    return `${gap} less time in the run than alone. The machine probably changed speed, or idle cores left the others a higher clock.`;
  const cause =
    (machine.usage?.cpuMs ?? 0) < 0.5 * machine.cores * elapsedMs
      ? "The cores were mostly idle, so calls probably began on a core just woken"
      : scenario.crypto === "noble"
        ? "noble is JavaScript, and each thread was probably still compiling its own copy"
        : `With ${machine.usage?.threads.length} threads on ${machine.cores} cores, calls probably began with cold caches or briefly lost their core`;
  return `${gap} more time in the run than alone. ${cause}; alone, they run in a tight loop.`;
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function ratio(part: number, whole: number): number {
  return whole > 0 ? part / whole : 0;
}
