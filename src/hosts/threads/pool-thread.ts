import type { MessagePort } from "node:worker_threads";
import { RealClock } from "../../base/real-clock.js";
import type { NodeId } from "../../consensus/types.js";
import { Board } from "../../harness/shared-counters.js";
import { type PackedTxs, unpackTxs } from "../../wire/packed.js";
import { Station } from "./frame-receiver.js";
import { loadMetered, type MeteredBackend } from "./metered-backend.js";
import { handOver } from "./port-messages.js";
import { type Setup, stationCount } from "./setup.js";
import { Probe, type ProbeReport } from "./thread-profiler.js";

export interface StationTask {
  readonly setup: Setup;
  readonly index: number;
  readonly control: MessagePort;
}

export type StationCommand =
  | { readonly type: "connect"; readonly node: NodeId; readonly port: MessagePort }
  | { readonly type: "begin" }
  | { readonly type: "end" };

let backendOfThread: Promise<MeteredBackend> | undefined;

/**
 * A pool task that lasts the whole run, as the inbox of some validators. A task for each signature would cost more
 * in wake-ups than the signature does.
 */
export async function serveStation({ setup, index, control }: StationTask): Promise<ProbeReport> {
  const { plan } = setup;
  const board = new Board(setup.memory);
  const counters = board.thread(plan.scenario.nodes + index);
  const clock = new RealClock(setup.clockOriginMs);
  const probe = new Probe("pool", index, setup.profiling, () => clock.now());
  backendOfThread = loadMetered(plan, counters, probe);
  const station = new Station({ plan, board, counters, clock, probe, backend: await backendOfThread });

  return new Promise((resolve) => {
    control.on("message", (command: StationCommand) => {
      if (command.type === "begin") return probe.begin();
      if (command.type === "end") return resolve(probe.end(station.sampler.all()));
      const { node, port } = command;
      if (node % stationCount(plan) === index)
        port.on(
          "close",
          station.attach(node, (batch) => handOver(port, batch)),
        );
      station.listen(node, port);
      control.postMessage(node);
    });
  });
}

/** An ordinary pool task. */
export async function verifyTxs(packed: PackedTxs): Promise<boolean[]> {
  if (!backendOfThread) throw new Error("this pool thread has no station");
  return (await backendOfThread).verifyTxs(unpackTxs(packed));
}
