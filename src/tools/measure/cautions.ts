/** Reasons not to rely on a figure, which `bench` and `profile` print beside it. */
import type { Result } from "../../coordinator/result.js";
import { halfRangeShare, type Spread } from "./spread.js";

const MOST_NOISE = 0.15;
const FEWEST_HEIGHTS = 10;
/** Threads that have run for less than this are still compiling the code that they run most. */
const COLD_MS = 2000;
const MOST_SPEED_UP = 1.25;
/** With fewer heights than this, the halves of a steady run can differ by chance. */
const FEWEST_HEIGHTS_FOR_TREND = 40;
/** Above this share of idle cores, the CPU is not what limits a run. */
export const MUCH_IDLE = 0.35;
const MOST_OTHER_LOAD = 0.25;

export const CAUTIONS = {
  noisy: `the repeats differ by over ±${100 * MOST_NOISE}%, which is too much to rely on. Use a quieter machine, or a longer --duration`,
  cold: `the threads ran for under ${COLD_MS / 1000} s, or were still speeding up, so the steady rate may be higher. Use a longer --warmup`,
  short: `under ${FEWEST_HEIGHTS} heights were decided, so one more or less moves the rates by over ${100 / FEWEST_HEIGHTS}%. Use a longer --duration`,
  busy: "other processes held much of the cores' time. Measure again on an idle machine",
  overFloor:
    "the run beat its floor, which should be its limit. The machine was probably slower while the signatures were timed, so do not use that share",
} as const;

export type Caution = keyof typeof CAUTIONS;

/** The cautions that one run earns by itself. `floorShare` is absent where no floor was measured. */
export function cautionsOf(result: Result, otherLoad: number, floorShare = 0): Caution[] {
  const { heights, scenario, simulated } = result;
  const cautions: Caution[] = [];
  if (!simulated && isCold(result)) cautions.push("cold");
  // A run that is measured in heights ends on a decision, so it cuts no height in two.
  if (heights > 0 && heights < FEWEST_HEIGHTS && heights !== scenario.heights) cautions.push("short");
  if (machineWasBusy(result, otherLoad)) cautions.push("busy");
  // The floor assumes that every node makes all its own checks.
  if (floorShare > 1 && scenario.verify !== "shared" && !hasFaults(result)) cautions.push("overFloor");
  return cautions;
}

export function isNoisy(spread: Spread): boolean {
  return halfRangeShare(spread) > MOST_NOISE;
}

/** `otherLoad` is the share of the cores that other processes used, or 0 where that is not known. */
export function machineWasBusy(result: Result, otherLoad: number): boolean {
  return !result.simulated && (otherLoad > MOST_OTHER_LOAD || waitedForOtherProcesses(result));
}

/** Threads that wait this long for a core, on cores that this process hardly uses, wait for another process. */
function waitedForOtherProcesses({ machine, elapsedMs }: Result): boolean {
  if (!machine.usage) return false;
  const { threads, cpuMs } = machine.usage;
  const waitedMs = threads.reduce((sum, { waitMs }) => sum + (waitMs ?? 0), 0);
  return cpuMs < (1 - MUCH_IDLE) * machine.cores * elapsedMs && waitedMs > 4 * cpuMs && waitedMs > elapsedMs;
}

export function hasFaults({ scenario }: Result): boolean {
  return scenario.faults.length > 0 || Object.keys(scenario.byzantine).length > 0;
}

function isCold(result: Result): boolean {
  const { heights, elapsedMs, timeline, scenario } = result;
  if (scenario.warmup + elapsedMs < COLD_MS) return true;
  if (heights < FEWEST_HEIGHTS_FOR_TREND || hasFaults(result)) return false;
  const half = Math.floor(timeline.heights.length / 2);
  const heightsFrom = (start: number) =>
    timeline.heights.slice(start, start + half).reduce((sum, count) => sum + count, 0);
  return heightsFrom(half) > MOST_SPEED_UP * heightsFrom(0);
}
