import type { MessagePort } from "node:worker_threads";
import { InputError, messageOf } from "../../base/errors.js";
import { stolenMs } from "../../base/hardware.js";
import { Coordinator } from "../../coordinator/coordinator.js";
import { summarise } from "../../coordinator/measure/summary.js";
import type { DecidedBlock, Progress, ThreadUsage, Usage } from "../../coordinator/result.js";
import type { Finished } from "../../coordinator/supervisor.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import type { Answer } from "../../harness/control.js";
import type { Totals } from "../../harness/shared-counters.js";
import type { Fault } from "../../scenario/scenario.js";
import { replaceFile } from "../../store/files.js";
import { type PackedTxs, unpackTxs } from "../../wire/packed.js";
import { loadMetered } from "./metered-backend.js";
import type { VerifierPool } from "./pool.js";
import type { Setup } from "./setup.js";
import { ThreadHost } from "./thread-host.js";
import { type ThreadProfile, ThreadProfiler } from "./thread-profiler.js";

export interface CoordinatorData {
  readonly setup: Setup;
  readonly keys: readonly KeyPair[];
}

/** From the caller's thread. */
export type Request =
  | {
      readonly type: "submit";
      readonly firstRef: number;
      readonly dueMs: number;
      readonly txs: PackedTxs;
      readonly node: number | undefined;
    }
  | { readonly type: "query"; readonly ref: number; readonly query: unknown; readonly node: number | undefined }
  | { readonly type: "inject"; readonly ref: number; readonly fault: Fault }
  | { readonly type: "stop" }
  | { readonly type: "interrupt" };

export interface ClusterFinished extends Finished {
  readonly logBytes: Readonly<Record<number, number>>;
  readonly traces: readonly Omit<ThreadProfile, "arrivals">[];
}

/** To the caller's thread. */
export type Notice =
  | { readonly type: "starting"; readonly up: number }
  | { readonly type: "started" }
  | { readonly type: "progress"; readonly progress: Progress }
  | { readonly type: "decided"; readonly block: DecidedBlock }
  | { readonly type: "warning"; readonly message: string }
  | { readonly type: "txsDecided"; readonly refs: readonly number[]; readonly height: number }
  | { readonly type: "txRefused"; readonly ref: number; readonly reason: string }
  | { readonly type: "reply"; readonly ref: number; readonly result: Answer | { readonly badInput: string } }
  | ClusterFinished;

export async function runCoordinator({ setup, keys }: CoordinatorData, caller: MessagePort): Promise<void> {
  const { plan } = setup;
  const tell = (notice: Notice) => caller.postMessage(notice);
  const host = new ThreadHost(setup, keys, (node, report) => coordinator.report(node, report));
  const profiler = new ThreadProfiler("coordinator", 0, setup.profiling, () => host.clock.now());
  let pool: VerifierPool | undefined;
  let [cpuAtStart, stolenAtStart] = [process.cpuUsage(), stolenMs()];

  const coordinator: Coordinator = new Coordinator(plan, host, {
    starting: (up) => tell({ type: "starting", up }),
    started() {
      // Only this thread can do it between the nodes' checks and their first writes.
      if (setup.storage?.manifestUpdate) replaceFile(setup.storage.manifestUpdate);
      tell({ type: "started" });
    },
    measuring() {
      pool?.begin();
      profiler.begin();
      [cpuAtStart, stolenAtStart] = [process.cpuUsage(), stolenMs()];
    },
    progress: (progress) => tell({ type: "progress", progress }),
    warning: (message) => tell({ type: "warning", message }),
    ...(plan.purpose === "cluster" && {
      decided: (block) => tell({ type: "decided", block }),
      txsDecided: (refs, height) => tell({ type: "txsDecided", refs, height }),
      txRefused: (ref, reason) => tell({ type: "txRefused", ref, reason }),
    }),
    finished() {
      const { user, system } = process.cpuUsage(cpuAtStart);
      const times = { cpuMs: (user + system) / 1000, stolenMs: stolenMs() - stolenAtStart };
      const own = profiler.end();
      host.clock.when(pool?.end() ?? Promise.resolve([]), (receivers) => {
        const profiles = [...host.profiles.sort((a, b) => a.usage.index - b.usage.index), ...receivers, own];
        const arrivals = profiles.flatMap((report) => report.arrivals);
        const summary = summarise(coordinator, host.shared.totals(), arrivals, notesOn(setup));
        tell({
          type: "finished",
          ...summary,
          usage: usageOf(
            summary.totals,
            profiles.map(({ usage }) => usage),
            times,
          ),
          logBytes: host.logBytes,
          traces: setup.profiling.trace ? profiles.map(({ usage, spans }) => ({ usage, spans })) : [],
        });
      });
    },
  });

  caller.on("message", (request: Request) => serve(request, coordinator, tell));
  if (plan.scenario.rate && plan.loadKeys)
    host.signTx = (await loadMetered(plan, host.shared.coordinator, profiler)).txSigner();
  pool = await host.launch();
}

function serve(request: Request, coordinator: Coordinator, tell: (notice: Notice) => void): void {
  const running = coordinator.shutdown ? undefined : coordinator.running;
  switch (request.type) {
    case "submit":
      running?.client.submit(
        unpackTxs(request.txs).map((bytes, index) => ({
          ref: request.firstRef + index,
          bytes,
          dueMs: request.dueMs,
          node: request.node,
        })),
      );
      break;
    case "query":
      running?.queries.ask(request.query, request.node, (result) => tell({ type: "reply", ref: request.ref, result }));
      break;
    case "inject":
      try {
        coordinator.inject(request.fault, () =>
          tell({ type: "reply", ref: request.ref, result: { answer: undefined } }),
        );
      } catch (error) {
        const message = messageOf(error);
        tell({
          type: "reply",
          ref: request.ref,
          result: error instanceof InputError ? { badInput: message } : { error: message },
        });
      }
      break;
    case "stop":
      coordinator.stop();
      break;
    case "interrupt":
      coordinator.interrupt();
      break;
    default:
      request satisfies never;
  }
}

function usageOf(totals: Totals, threads: ThreadUsage[], times: Pick<Usage, "cpuMs" | "stolenMs">): Usage {
  const { frames, queuedMs, batches, batchedMessages } = totals;
  return {
    ...times,
    threads,
    frames,
    queuedMs,
    batches,
    batchedMessages,
    sign: {
      calls: totals.signed,
      totalMs: totals.signMs,
      interruptedCalls: totals.slowSigns,
      interruptedMs: totals.slowSignMs,
    },
    verify: {
      calls: totals.verified,
      totalMs: totals.verifyMs,
      interruptedCalls: totals.slowVerifies,
      interruptedMs: totals.slowVerifyMs,
    },
  };
}

function notesOn({ plan, storage }: Setup): string[] {
  const { delay, jitter, loss, bandwidth, regions } = plan.scenario;
  const notes: string[] = [];
  if (delay || jitter || loss || bandwidth || regions)
    notes.push("The threads are real, and the network between them is emulated.");
  if (storage?.temporary) notes.push("The nodes wrote to a temporary store, without flushing it to disk.");
  return notes;
}
