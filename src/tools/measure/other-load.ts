import { cpus } from "node:os";
import { processCpuMs, usableCores } from "../../base/hardware.js";

/**
 * Runs a measurement, and also gives the share of the machine's CPU time that other processes used meanwhile. The
 * share is 0 where this process may use only some of the cores, since the others may have been at work on the rest.
 */
export async function withOtherLoad<T>(measure: () => Promise<T>): Promise<{ result: T; otherLoad: number }> {
  const startedMs = performance.now();
  const beforeMs = otherProcessesMs();
  const result = await measure();
  const cores = cpus().length;
  const share = (otherProcessesMs() - beforeMs) / (cores * (performance.now() - startedMs));
  return { result, otherLoad: cores === usableCores() ? Math.max(0, share) : 0 };
}

function otherProcessesMs(): number {
  const allMs = cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0);
  return allMs - processCpuMs();
}
