import { rowOf } from "../../src/tools/measure/bench-row.js";
import { simulated } from "./simulated.js";

export const MACHINE = { cpu: "a CPU", cores: 2, memoryBytes: 1, platform: "linux-x64", node: "20.19.0" };

const steady = await simulated({ delay: 10, duration: 1000 });

/** A warm, steady result as if from threads, so that no test depends on the speed of its machine. */
export function onThreads({ scenario, usage, ...changes } = {}) {
  return {
    ...steady,
    simulated: false,
    scenario: { ...steady.scenario, warmup: 2000, poolSize: 2, ...scenario },
    machine: { ...MACHINE, usage: { cpuMs: 1900, threads: [], ...usage } },
    ...changes,
  };
}

export function rowFrom(results, floor = undefined, otherLoad = 0) {
  return rowOf(
    {},
    results.map((result) => ({ result, floor, otherLoad })),
  );
}

export function benchResult(rows, changes = {}) {
  return { simulated: false, interrupted: false, swept: [], rows, notes: [], machine: MACHINE, ...changes };
}
