import type { Worker } from "node:worker_threads";
import { APP_METHODS, describeAppFailure } from "../app/guard.js";
import type { OutputReceiver } from "../app/output.js";
import { revive } from "../base/errors.js";
import { hardware, MUCH_STOLEN, peakRssBytes } from "../base/hardware.js";
import { describeGenerateFailure, describeLoadFailure, LOADING_MODULE } from "../harness/app-load.js";
import { appStartMs, type Plan } from "../harness/plan.js";
import type { SharedCounters } from "../harness/shared-counters.js";
import { witness } from "./checks/witness.js";
import type { StageControls } from "./controls.js";
import { getsDefaultLoad, USE_GENERATE } from "./measure/load-remarks.js";
import type { Summary } from "./measure/summary.js";
import type { Result, Usage } from "./result.js";

const WATCH_INTERVAL_MS = 250;
const STOLEN_WARNING = `a hypervisor took over ${100 * MUCH_STOLEN}% of the cores' time, so this machine can do better than these figures`;

/** The last thing that a host's thread says. */
export interface Finished extends Summary {
  readonly type: "finished";
  readonly usage: Usage | null;
  /** The sum of the peaks of the nodes' processes, if they have their own. */
  readonly otherRssBytes?: number;
}

/**
 * Waits on the caller's thread for a host's thread to finish. Rejects if that thread dies, or if an application
 * blocks a thread for too long, which that thread cannot notice by itself. Either way, no thread is left.
 * If `standIn` resolves first, the thread is ended, and that is taken for its last word.
 */
export async function supervise<Notice extends { type: string }, Last extends Finished>(
  thread: Worker,
  plan: Plan,
  shared: SharedCounters,
  hear: (notice: Notice) => void,
  output?: OutputReceiver,
  standIn?: Promise<Last>,
): Promise<Last> {
  let watch: NodeJS.Timeout | undefined;
  try {
    return await new Promise<Last>((resolve, reject) => {
      standIn?.then(resolve);
      thread.on("message", (notice: Notice | Last) => {
        try {
          if (notice.type === "finished") resolve(notice as Last);
          else hear(notice as Notice);
        } catch (error) {
          reject(error);
        }
      });
      thread.on("error", (error) => reject(withLoadHint(revive(error), plan, shared)));
      thread.on("exit", (code) => reject(new Error(`the coordinator's thread exited with code ${code}`)));
      watch = watchApplication(plan, shared, reject);
    });
  } finally {
    clearInterval(watch);
    await thread.terminate();
    output?.close();
  }
}

/** Calls `fail` if an application blocks a thread for too long. */
export function watchApplication(plan: Plan, shared: SharedCounters, fail: (error: Error) => void): NodeJS.Timeout {
  const watchdogs = [appWatchdog(plan, shared, fail), generateWatchdog(plan, shared, fail)];
  return setInterval(() => {
    for (const look of watchdogs) look();
  }, WATCH_INTERVAL_MS);
}

/** An application that throws on its very first block has probably been given transactions that it cannot read. */
function withLoadHint(error: Error, plan: Plan, shared: SharedCounters): Error {
  const onFirstBlock = error.message.includes(`application failed in apply at height ${shared.baseHeight + 1}:`);
  if (!onFirstBlock || !getsDefaultLoad(plan, shared.totals().generated > 0)) return error;
  return new Error(`${error.message}. It was given the default key=value load. ${USE_GENERATE}`, { cause: error });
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

/** `generate` runs at the client, which has no node id, or else at each node. */
function generateWatchdog({ scenario }: Plan, shared: SharedCounters, fail: (error: Error) => void): () => void {
  const callers = [undefined, ...scenario.powers.keys()].map((node) => ({
    node,
    counters: node === undefined ? shared.coordinator : shared.thread(node),
    call: 0,
    sinceMs: 0,
  }));
  return () => {
    for (const seen of callers) {
      const call = seen.counters.get("generating");
      const limitMs = call === LOADING_MODULE ? appStartMs(scenario) : scenario.appTimeout;
      if (call === 0 || call !== seen.call) Object.assign(seen, { call, sinceMs: performance.now() });
      else if (performance.now() - seen.sinceMs > limitMs + WATCH_INTERVAL_MS) {
        const what = `no answer in ${limitMs} ms`;
        fail(
          new Error(
            call === LOADING_MODULE ? describeLoadFailure(what) : describeGenerateFailure(seen.node, call - 1, what),
          ),
        );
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
    machine: {
      ...machine,
      wallMs,
      peakRssBytes: peakRssBytes() + (finished.otherRssBytes ?? 0),
      usage: finished.usage,
    },
  };
}
