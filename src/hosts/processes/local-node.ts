import { BroadcastChannel } from "node:worker_threads";
import { BUILT_IN_APPS } from "../../app/modules.js";
import { OutputReceiver } from "../../app/output.js";
import type { NodeId } from "../../consensus/types.js";
import type { Report } from "../../harness/control.js";
import type { PeerAddress } from "../../network/address.js";
import { LinkGauges, type Peering } from "../threads/peering.js";
import { createMemories, type Setup } from "../threads/setup.js";
import { ThreadHost } from "../threads/thread-host.js";
import { type FromNetwork, NETWORK_CHANNEL, type ToNetwork } from "./network-messages.js";

export interface LocalNodeOptions extends Pick<Setup, "plan" | "clockOriginMs" | "storage" | "profiling"> {
  readonly peering: Omit<Peering, "memory">;
}

export interface LocalNodeListener {
  report(report: Report): void;
  network(message: FromNetwork): void;
}

/** The one validator of this process, on the threads that it would have in a cluster, and with a network for its peers. */
export class LocalNode {
  readonly setup: Setup;
  readonly host: ThreadHost;
  readonly gauges: LinkGauges;
  /** The peers to which both connections are open. */
  readonly connected = new Set<NodeId>();
  private readonly output: OutputReceiver | undefined;
  private readonly channel = new BroadcastChannel(NETWORK_CHANNEL);

  constructor(options: LocalNodeOptions, listener: LocalNodeListener) {
    const { plan } = options;
    const peering = { ...options.peering, memory: LinkGauges.createMemory(plan.scenario.nodes) };
    this.setup = { ...options, ...createMemories(plan), peering };
    this.gauges = new LinkGauges(peering.memory);
    this.output = BUILT_IN_APPS.has(plan.scenario.app) ? undefined : new OutputReceiver();
    this.host = new ThreadHost({
      setup: this.setup,
      keys: new Map([[peering.self, peering.keys]]),
      output: this.output?.threadPort,
      report: (_, report) => listener.report(report),
    });
    this.channel.onmessage = (event) => {
      const message = (event as { data: FromNetwork }).data;
      if (message.type === "connected") this.connected.add(message.peer);
      if (message.type === "disconnected") this.connected.delete(message.peer);
      listener.network(message);
    };
  }

  /** Call once the network listens. */
  setAddress(peer: NodeId, address: PeerAddress | undefined): void {
    this.channel.postMessage({ peer, address } satisfies ToNetwork);
  }

  /** Writes what the application has printed, and is still under way. Nothing is written after this. */
  closeOutput(): void {
    this.output?.close();
  }
}
