import { MUCH_STOLEN, stolenMs, usableCores } from "../src/base/hardware.js";
import { percent } from "../src/report/format.js";

/** The names of the measurements that a hypervisor disturbed in every attempt, and that were kept all the same. */
const disturbed = new Set<string>();

/**
 * Measures again if a hypervisor took much of the cores' time, and keeps the quietest attempt. The choice never looks
 * at the result.
 */
export async function whenQuiet<T>(name: string, attempts: number, measure: () => Promise<T>): Promise<T> {
  let best: { value: T; stolen: number } | undefined;
  for (let attempt = 1; ; attempt++) {
    const startMs = performance.now();
    const before = stolenMs();
    const value = await measure();
    const stolen = (stolenMs() - before) / (usableCores() * (performance.now() - startMs));
    if (!best || stolen < best.stolen) best = { value, stolen };
    if (stolen <= MUCH_STOLEN) return value;
    console.error(`${name}: a hypervisor took ${percent(stolen)} of the cores`);
    if (attempt < attempts) continue;
    disturbed.add(name);
    return best.value;
  }
}

export function disturbedNote(): string {
  return disturbed.size > 0
    ? ` A hypervisor took over ${percent(MUCH_STOLEN)} of the cores in some repeats of: ${[...disturbed].join(", ")}.`
    : "";
}
