import { setImmediate as nextTurn } from "node:timers/promises";
import type { MessagePort } from "node:worker_threads";
import { RealClock } from "../../base/real-clock.js";
import type { NodeId } from "../../consensus/types.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import { type PackedTxs, unpackTxs } from "../../wire/packed.js";
import { FrameReceiver } from "./frame-receiver.js";
import { loadMetered, type MeteredBackend } from "./metered-backend.js";
import { postVerified } from "./port-messages.js";
import { joinPeers } from "./remote-peers.js";
import { framesHeardBy, receiverCount, type Setup } from "./setup.js";
import { type ThreadProfile, ThreadProfiler } from "./thread-profiler.js";
import { type Charge, VerificationsByNode } from "./verifications-by-node.js";

export interface ReceiverTask {
  readonly setup: Setup;
  readonly index: number;
  readonly control: MessagePort;
}

export interface TxsTask {
  /** The node that asks. */
  readonly node: NodeId;
  readonly chunk: PackedTxs;
}

export type ReceiverCommand =
  | { readonly type: "connect"; readonly node: NodeId; readonly port: MessagePort }
  | { readonly type: "begin" }
  | { readonly type: "end" };

let backendOfThread: Promise<MeteredBackend> | undefined;
let chargeOfThread: Charge | undefined;

/**
 * A pool task that lasts the whole run, as the inbox of some validators. A task for each signature would cost more
 * in wake-ups than the signature does.
 */
export async function runReceiver({ setup, index, control }: ReceiverTask): Promise<ThreadProfile> {
  const { plan, liveMemory } = setup;
  const shared = new SharedCounters(setup.memory);
  const counters = shared.thread(plan.scenario.nodes + index);
  const clock = new RealClock(setup.clockOriginMs);
  const profiler = new ThreadProfiler("pool", index, setup.profiling, () => clock.now());
  backendOfThread = loadMetered(plan, counters, profiler);
  const byNode = liveMemory && new VerificationsByNode(liveMemory.verifications, plan.scenario.nodes);
  chargeOfThread = byNode && ((node, work) => byNode.charge(node, index, counters, work));
  const receiver = new FrameReceiver({
    plan,
    shared,
    counters,
    clock,
    profiler,
    backend: await backendOfThread,
    arrivals: liveMemory?.arrivals,
    charge: chargeOfThread,
  });

  const sendToPeers = setup.peering && index === 0 ? await joinPeers(setup, receiver) : undefined;

  return new Promise((resolve) => {
    control.on("message", (command: ReceiverCommand) => {
      if (command.type === "begin") return profiler.begin();
      if (command.type === "end") return resolve(profiler.end(receiver.sampler.all()));
      const { node, port } = command;
      if (node % receiverCount(setup) === index)
        port.on(
          "close",
          receiver.attach(node, framesHeardBy(node, setup), (batch) => postVerified(port, batch)),
        );
      if (sendToPeers) port.on("message", sendToPeers);
      else receiver.listen(node, port);
      control.postMessage(node);
    });
  });
}

/** A short pool task, which shares a thread and its back end with a receiver. */
export async function verifyTxs({ node, chunk }: TxsTask): Promise<boolean[]> {
  if (!backendOfThread) throw new Error("this pool thread has no receiver");
  const backend = await backendOfThread;
  // Node reads a port until it is empty. While tasks kept coming, the ports that bring votes would never be read.
  await nextTurn();
  const verify = () => backend.verifyTxs(unpackTxs(chunk));
  return chargeOfThread ? chargeOfThread(node, verify) : verify();
}
