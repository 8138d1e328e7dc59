import { Worker } from "node:worker_threads";
import { BUILT_IN_APPS } from "../../app/modules.js";
import { OutputReceiver } from "../../app/output.js";
import { InputError } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { workerPath } from "../../base/paths.js";
import { clockOrigin } from "../../base/real-clock.js";
import type { StageControls } from "../../coordinator/controls.js";
import type { Result } from "../../coordinator/result.js";
import { completeResult, supervise } from "../../coordinator/supervisor.js";
import { makePlan } from "../../harness/make-plan.js";
import { needsStore, type Plan } from "../../harness/plan.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import { resolveScenario } from "../../scenario/resolve.js";
import type { ClusterFinished, Notice, Request } from "./coordinator-messages.js";
import type { CoordinatorData } from "./coordinator-thread.js";
import { createMemories, type Profiling, threadLimits } from "./setup.js";

export interface SessionOptions extends StageControls, Profiling, Pick<Plan, "savesMemory"> {
  readonly onNotice?: (notice: Notice) => void;
}

/** A cluster of threads, as the caller's thread holds it. */
export interface Session {
  readonly plan: Plan;
  readonly clockOriginMs: number;
  request(request: Request): void;
  /** Settles once every thread is gone. */
  readonly finished: Promise<{ result: Result; traces: ClusterFinished["traces"] }>;
}

export async function openSession(
  options: unknown,
  purpose: "run" | "cluster",
  controls: SessionOptions,
): Promise<Session> {
  const startedMs = performance.now();
  const { signal, onProgress, onStage, onNotice, cpuProfileDir, trace, savesMemory } = controls;
  const resolved = await resolveScenario(options, purpose);
  refuseTooManyProcesses(resolved.scenario);
  const showStart = (up: number) => onStage?.(`starting: ${up} of ${resolved.scenario.nodes} nodes are up`);
  showStart(0);
  const startThread = () =>
    new Worker(workerPath("coordinator"), {
      resourceLimits: threadLimits({ ...resolved, savesMemory }),
      name: "coordinator",
    });
  const storage =
    resolved.scenario.dataDir || needsStore({ ...resolved, purpose }) ? await import("./storage.js") : undefined;
  // The thread boots while the keys are derived, unless a directory may yet be refused.
  const early = storage ? undefined : startThread();
  const { plan: unstored, keys } = makePlan(resolved, purpose);
  const held = storage?.holdStorage(unstored);
  const plan = { ...unstored, ...held?.chain, savesMemory };
  const { scenario } = plan;
  const setup = {
    plan,
    ...createMemories(plan),
    clockOriginMs: clockOrigin(),
    storage: held?.storage,
    profiling: { cpuProfileDir, trace },
  };
  const shared = new SharedCounters(setup.memory);
  const thread = early ?? startThread();
  const output = BUILT_IN_APPS.has(scenario.app) ? undefined : new OutputReceiver();
  thread.postMessage(
    { setup, keys, output: output?.threadPort } satisfies CoordinatorData,
    output && [output.threadPort],
  );

  const request = (message: Request) => thread.postMessage(message);
  const interrupt = () => request({ type: "interrupt" });
  if (signal?.aborted) interrupt();
  signal?.addEventListener("abort", interrupt);
  const hear = (notice: Notice) => {
    if (notice.type === "starting") showStart(notice.up);
    if (notice.type === "started") held?.accept();
    if (notice.type === "progress") onProgress?.(notice.progress);
    onNotice?.(notice);
  };

  async function finish(): Session["finished"] {
    let last: ClusterFinished | undefined;
    try {
      last = await supervise<Notice, ClusterFinished>(thread, plan, shared, hear, output);
      return { result: await completeResult(plan, last, startedMs, controls), traces: last.traces };
    } finally {
      signal?.removeEventListener("abort", interrupt);
      held?.release(last?.logBytes);
    }
  }
  return { plan, clockOriginMs: setup.clockOriginMs, request, finished: finish() };
}

function refuseTooManyProcesses({ runtime, nodes }: Plan["scenario"]): void {
  if (runtime !== "processes" || nodes <= LIMITS.processNodes) return;
  throw new InputError(
    `${nodes} nodes are over the limit of ${LIMITS.processNodes} processes. Use fewer, or --runtime threads.`,
  );
}

export async function runScenario(options: unknown, controls: StageControls = {}): Promise<Result> {
  return (await (await openSession(options, "run", controls)).finished).result;
}
