import type { Worker } from "node:worker_threads";
import { APP_METHODS, describeAppFailure } from "../app/guard.js";
import { revive } from "../base/errors.js";
import { hardware, MUCH_STOLEN, peakRssBytes } from "../base/hardware.js";
import { appStartMs, type Plan } from "../harness/plan.js";
import type { SharedCounters } from "../harness/shared-counters.js";
import { witness } from "./checks/witness.js";
import type { StageControls } from "./controls.js";
import type { Summary } from "./measure/summary.js";
import type { Result, Usage } from "./result.js";

const WATCH_INTERVAL_MS = 250;
const STOLEN_WARNING = `a hypervisor took over ${100 * MUCH_STOLEN}% of the cores' time, so this machine can do better than these figures`;

/** The last thing that a host's thread says. */
export interface Finished extends Summary {
  readonly type: "finished";
  readonly usage: Usage | null;
}

/**
 * Waits on the caller's thread for a host's thread to finish. Rejects if that thread dies, or if an application
 * blocks a thread for too long, which that thread cannot notice by itself. Either way, no thread is left.
 */
export async function supervise<Notice extends { type: string }, Last extends Finished>(
  thread: Worker,
  plan: Plan,
  shared: SharedCounters,
  hear: (notice: Notice) => void,
): Promise<Last> {
  let watch: NodeJS.Timeout | undefined;
  try {
    return await new Promise<Last>((resolve, reject) => {
      thread.on("message", (notice: Notice | Last) => {
        try {
          if (notice.type === "finished") resolve(notice as Last);
          else hear(notice as Notice);
        } catch (error) {
          reject(error);
        }
      });
      thread.on("error", (error) => reject(revive(error)));
      thread.on("exit", (code) => reject(new Error(`the coordinator's thread exited with code ${code}`)));
      watch = setInterval(appWatchdog(plan, shared, reject), WATCH_INTERVAL_MS);
    });
  } finally {
    clearInterval(watch);
    await thread.terminate();
  }
}

/** The watchdog waits a little past the limit, so that a thread that is not blocked reports its own application first. */
function appWatchdog({ scenario }: Plan, shared: SharedCounters, fail: (error: Error) => void): () => void {
  const nodes = scenario.powers.map((_, node) => ({ counters: shared.thread(node), call: 0, sinceMs: 0 }));
  return () => {
    for (const [node, seen] of nodes.entries()) {
      const call = seen.counters.get("appCall");
      const method = APP_METHODS[seen.counters.get("appMethod")] ?? "start";
      const limitMs = method === "start" ? appStartMs(scenario) : scenario.appTimeout;
      if (call === 0 || call !== seen.call) Object.assign(seen, { call, sinceMs: performance.now() });
      else if (performance.now() - seen.sinceMs > limitMs + WATCH_INTERVAL_MS) {
        fail(new Error(describeAppFailure(node, method, seen.counters.get("appHeight"), `no answer in ${limitMs} ms`)));
      }
    }
  };
}

export async function completeResult(
  plan: Plan,
  finished: Finished,
  startedMs: number,
  controls: StageControls = {},
): Promise<Result> {
  const checked = { ...finished.result, ...(await witness(plan, finished, controls)) };
  checked.warnings.unshift(...(plan.warnings ?? []));
  const machine = hardware();
  const stolen = (finished.usage?.stolenMs ?? 0) / (machine.cores * checked.elapsedMs);
  // The counter moves in steps too coarse for a short run.
  if (checked.elapsedMs >= 1000 && stolen > MUCH_STOLEN) checked.warnings.push(STOLEN_WARNING);
  const wallMs = Math.round(performance.now() - startedMs);
  return {
    ...checked,
    machine: { ...machine, wallMs, peakRssBytes: peakRssBytes(), usage: finished.usage },
  };
}
