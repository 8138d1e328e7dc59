import type { MessagePort } from "node:worker_threads";
import { sendOutputTo } from "../../app/output.js";
import { InputError, messageOf } from "../../base/errors.js";
import { processCpuMs, stolenMs } from "../../base/hardware.js";
import type { NodeId } from "../../consensus/types.js";
import { Coordinator } from "../../coordinator/coordinator.js";
import { summarise } from "../../coordinator/measure/summary.js";
import type { ThreadUsage, Usage } from "../../coordinator/result.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import { ClientLoad } from "../../harness/app-load.js";
import type { Report } from "../../harness/control.js";
import { hasClient } from "../../harness/plan.js";
import type { Totals } from "../../harness/shared-counters.js";
import { replaceFile } from "../../store/files.js";
import { unpackTxs } from "../../wire/packed.js";
import type { Notice, Request } from "./coordinator-messages.js";
import { loadMetered } from "./metered-backend.js";
import type { HostOptions, RealTimeHost } from "./real-time-host.js";
import type { ServerHost } from "./server-host.js";
import type { Setup } from "./setup.js";
import { ThreadProfiler } from "./thread-profiler.js";

export interface CoordinatorData {
  readonly setup: Setup;
  readonly keys: readonly KeyPair[];
  /** Where a user's application prints. */
  readonly output: MessagePort | undefined;
}

export async function runCoordinator(
  { setup, keys, output }: CoordinatorData,
  caller: MessagePort,
  createHost: (options: HostOptions) => RealTimeHost,
): Promise<void> {
  const { plan } = setup;
  if (output) sendOutputTo(output);
  let server: ServerHost | undefined;
  const tell = (notice: Notice) => {
    caller.postMessage(notice);
    server?.overhear(notice);
  };
  const hear = (node: NodeId, report: Report) => {
    if (report.type === "ready") server?.nodeReady(node);
    if (report.type === "decided") server?.nodeDecided(node, report.decisions);
    coordinator.report(node, report);
  };
  let appLoad: Promise<ClientLoad | undefined> | undefined;
  function hearOnceLoaded(node: NodeId, report: Report): void {
    if (report.type !== "ready" || !report.generates || !hasClient(plan) || host.appLoad) {
      hear(node, report);
      return;
    }
    // This thread runs the application's module only if it has to, and the cluster starts once it has.
    appLoad ??= ClientLoad.open({ plan, clock: host.clock, counters: host.shared.coordinator, sign: host.signTx });
    host.clock.when(appLoad, (load) => {
      host.appLoad = load;
      hear(node, report);
    });
  }
  const host = createHost({ setup, keys: new Map(keys.entries()), output, report: hearOnceLoaded });
  const profiler = new ThreadProfiler("coordinator", 0, setup.profiling, () => host.clock.now());
  let [cpuAtStart, stolenAtStart] = [processCpuMs(), stolenMs()];

  const coordinator: Coordinator = new Coordinator(plan, host, {
    starting: (up) => tell({ type: "starting", up }),
    started() {
      // Only this thread can do it between the nodes' checks and their first writes.
      if (setup.storage?.manifestUpdate) replaceFile(setup.storage.manifestUpdate);
      tell({ type: "started" });
    },
    measuring() {
      host.beginMeasuring();
      profiler.begin();
      [cpuAtStart, stolenAtStart] = [processCpuMs(), stolenMs()];
    },
    progress: (progress) => tell({ type: "progress", progress }),
    warning: (message) => tell({ type: "warning", message }),
    ...(plan.purpose === "cluster" && {
      decided: (block) => tell({ type: "decided", block }),
      txsDecided: (refs, height) => tell({ type: "txsDecided", refs, height }),
      txRefused: (ref, reason) => tell({ type: "txRefused", ref, reason }),
    }),
    finished() {
      const [ownCpuMs, stolen] = [processCpuMs() - cpuAtStart, stolenMs() - stolenAtStart];
      const own = profiler.end();
      host.clock.when(Promise.all([host.endMeasuring(), server?.close()]), ([measured]) => {
        const profiles = [...measured.profiles, own];
        const times = { cpuMs: ownCpuMs + measured.otherCpuMs, stolenMs: stolen };
        coordinator.warmupTotals &&= measured.totalsAtStart ?? coordinator.warmupTotals;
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
          otherRssBytes: measured.otherRssBytes,
          logBytes: host.logBytes,
          traces: setup.profiling.trace ? profiles.map(({ usage, spans }) => ({ usage, spans })) : [],
        });
      });
    },
  });

  caller.on("message", (request: Request) => {
    if (request.type !== "listen") return serve(request, coordinator, tell);
    const modules = Promise.all([import("./server-host.js"), import("./live-service.js")]);
    host.clock.when(modules, ([{ ServerHost }, { clusterCalls }]) => {
      if (coordinator.shutdown) return;
      server ??= new ServerHost({
        setup,
        host,
        calls: clusterCalls(coordinator, host, setup),
        upNodes: () => coordinator.states.up(),
        serve: (asked, reply) => serve(asked, coordinator, reply),
      });
      server.listen(request.settings, (result) => tell({ type: "reply", ref: request.ref, result }));
    });
  });
  if (hasClient(plan) && plan.loadKeys)
    host.signTx = (await loadMetered(plan, host.shared.coordinator, profiler)).txSigner();
  host.launch();
}

function serve(
  request: Exclude<Request, { type: "listen" }>,
  coordinator: Coordinator,
  tell: (notice: Notice) => void,
): void {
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
      running?.queries.ask({ type: "query", query: request.query }, request.node, (result) =>
        tell({ type: "reply", ref: request.ref, result }),
      );
      break;
    case "blockTxs":
      running?.queries.ask({ type: "blockTxs", height: request.height }, undefined, (result) =>
        tell({ type: "reply", ref: request.ref, result }),
      );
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
  const isEmulated = delay || jitter || loss || bandwidth || regions;
  if (plan.scenario.runtime === "processes") {
    const emulation = isEmulated ? " The scenario's network is emulated on top of that." : "";
    notes.push(`Each validator is a process, and they talk over libp2p on loopback.${emulation}`);
  } else if (isEmulated) notes.push("The threads are real, and the network between them is emulated.");
  if (storage?.temporary) notes.push("The nodes wrote to a temporary store, without flushing it to disk.");
  return notes;
}
