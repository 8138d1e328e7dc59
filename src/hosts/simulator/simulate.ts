import { type MessagePort, Worker } from "node:worker_threads";
import { OutputReceiver } from "../../app/output.js";
import { workerPath } from "../../base/paths.js";
import type { StageControls } from "../../coordinator/controls.js";
import type { Summary } from "../../coordinator/measure/summary.js";
import type { Progress, Result } from "../../coordinator/result.js";
import { completeResult, type Finished, supervise } from "../../coordinator/supervisor.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import { makePlan } from "../../harness/make-plan.js";
import type { Plan } from "../../harness/plan.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import { resolveScenario } from "../../scenario/resolve.js";
import { InterimResults } from "./interim.js";

export interface SimulatorData {
  readonly plan: Plan;
  readonly keys: readonly KeyPair[];
  readonly memory: SharedArrayBuffer;
  /** Where the application prints. */
  readonly output: MessagePort;
}

export type SimulatorNotice =
  | Finished
  | { readonly type: "progress"; readonly progress: Progress }
  | { readonly type: "interim"; readonly summary: Summary };

/** Simulates on a thread of its own, so that the caller can show progress, interrupt it, and outlive an application that hangs. */
export async function simulateScenario(options: unknown, controls: StageControls = {}): Promise<Result> {
  const { signal, onProgress, onStage } = controls;
  const startedMs = performance.now();
  const resolved = await resolveScenario(options, "simulate");
  onStage?.(`starting ${resolved.scenario.nodes} simulated nodes`);
  const { plan, keys } = makePlan(resolved, "simulate");
  const shared = SharedCounters.create(plan.scenario.nodes);
  const output = new OutputReceiver();
  const workerData: SimulatorData = { plan, keys, memory: shared.memory, output: output.threadPort };
  const thread = new Worker(workerPath("simulator"), { workerData, transferList: [output.threadPort] });
  const interim = new InterimResults();
  const hear = (notice: SimulatorNotice) => {
    if (notice.type === "progress") onProgress?.(notice.progress);
    else if (notice.type === "interim") interim.received(notice.summary);
  };
  const interrupt = () => {
    shared.interrupt();
    interim.interrupted();
  };
  if (signal?.aborted) interrupt();
  signal?.addEventListener("abort", interrupt);
  try {
    const finished = await supervise<SimulatorNotice, Finished>(thread, plan, shared, hear, output, interim.standIn);
    return await completeResult(plan, finished, startedMs, controls);
  } finally {
    signal?.removeEventListener("abort", interrupt);
  }
}
