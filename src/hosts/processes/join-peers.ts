import { BroadcastChannel } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { workerPath } from "../../base/paths.js";
import { RealClock } from "../../base/real-clock.js";
import type { NodeId } from "../../consensus/types.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import { WIRE_VERSION } from "../../network/greeting.js";
import { PeerNetwork } from "../../network/peer-network.js";
import { LinkGauges } from "../threads/peering.js";
import { type AddressedFrame, fromPortBytes } from "../threads/port-messages.js";
import type { JoinPeers } from "../threads/remote-peers.js";
import { type FromNetwork, NETWORK_CHANNEL, type ToNetwork } from "./network-messages.js";

/**
 * In an experiment the processes share the machine's clock, and each frame begins with when it was sent and when its
 * emulated link delivers it. The real network's time is then part of the emulated delay, as a port's is between threads.
 */
const STAMP_BYTES = 16;

export const joinPeers: JoinPeers = async ({ plan, peering, memory, clockOriginMs }, receiver) => {
  if (!peering) throw new Error("this process has no peers");
  const { self, keys, listen, genesis } = peering;
  const isStamped = !peering.standalone;
  const clock = new RealClock(clockOriginMs);
  const gauges = new LinkGauges(peering.memory);
  const channel = new BroadcastChannel(NETWORK_CHANNEL);
  const tell = (message: FromNetwork) => channel.postMessage(message);

  surviveLibraryErrors((reason) => tell({ type: "libraryError", reason }));

  function receive(sender: NodeId, bytes: Buffer): void {
    if (isStamped && bytes.length < STAMP_BYTES) return;
    const sentMs = isStamped ? bytes.readDoubleBE(0) : clock.now();
    const dueMs = isStamped ? bytes.readDoubleBE(8) : sentMs;
    if (!Number.isFinite(sentMs + dueMs)) return;
    receiver.fromPeer(self, { sender, sentMs, dueMs, bytes: isStamped ? bytes.subarray(STAMP_BYTES) : bytes });
  }

  const network = await PeerNetwork.start({
    self,
    keys,
    listen,
    publicKeys: plan.publicKeys,
    greeting: { wire: WIRE_VERSION, protocol: plan.scenario.protocol, genesis },
    mostFrameBytes: LIMITS.frameBytes + (isStamped ? STAMP_BYTES : 0),
    position: new SharedCounters(memory).position(self),
    frame: receive,
    oversized: () => receiver.oversized(),
    backlog: (peer, bytes) => gauges.setBacklog(peer, bytes),
    event: tell,
  }).catch((error) => {
    // The main thread ends the process. Until it has, this one must not go on as if it listened.
    tell({ type: "cannotListen", reason: /\bE[A-Z_]{4,}\b/.exec(messageOf(error))?.[0] ?? messageOf(error) });
    return new Promise<never>(() => {});
  });
  channel.onmessage = (event) => {
    const { peer, address } = (event as { data: ToNetwork }).data;
    network.setAddress(peer, address);
  };
  tell({ type: "listening", port: network.port });

  return (packet: AddressedFrame[]) => {
    for (const [frame, sentMs, nodesAndDelays, isRepair] of packet) {
      const bytes = fromPortBytes(frame);
      for (const [delayMs, to] of byDelay(nodesAndDelays)) {
        const parts = isStamped ? [stampOf(sentMs, sentMs + delayMs), bytes] : [bytes];
        network.send(to, isRepair ? "repair" : "consensus", ...parts);
      }
    }
    network.flush();
  };
};

/**
 * libp2p throws from its event listeners when a connection ends at the wrong moment, and a faulty peer can choose that
 * moment. Such an error spoils one connection at most, which its heartbeat then ends. Any other still ends the thread.
 */
function surviveLibraryErrors(report: (reason: string) => void): void {
  process.on("uncaughtException", (error) => {
    const innermost = error?.stack?.split("\n").find((line) => /^ +at .*:\d+/.test(line) && !line.includes("node:"));
    if (!innermost?.includes(workerPath("peers"))) throw error;
    report(error.message);
  });
}

/** Receivers with the same delay share one copy of a frame. */
function byDelay(nodesAndDelays: readonly number[]): Map<number, NodeId[]> {
  const groups = new Map<number, NodeId[]>();
  for (let index = 0; index < nodesAndDelays.length; index += 2) {
    const delayMs = nodesAndDelays[index + 1] ?? 0;
    const group = groups.get(delayMs) ?? [];
    group.push(nodesAndDelays[index] ?? 0);
    groups.set(delayMs, group);
  }
  return groups;
}

function stampOf(sentMs: number, dueMs: number): Buffer {
  const stamp = Buffer.allocUnsafe(STAMP_BYTES);
  stamp.writeDoubleBE(sentMs, 0);
  stamp.writeDoubleBE(dueMs, 8);
  return stamp;
}
