import { MessageChannel } from "node:worker_threads";
import { redirectOutput } from "../../app/output.js";
import { endThread } from "../../base/errors.js";
import { peakRssBytes, processCpuMs } from "../../base/hardware.js";
import type { NodeId } from "../../consensus/types.js";
import { ArrivalRing } from "../../harness/arrival-ring.js";
import type { Report } from "../../harness/control.js";
import { LocalNode } from "./local-node.js";
import type { FromNetwork } from "./network-messages.js";
import { type FromProcess, LOOPBACK, type ToProcess } from "./process-messages.js";
import { toSentError } from "./sent-error.js";
import { ServerBridge } from "./server-bridge.js";

/** Shorter than the watchdog's interval, which goes by these readings. */
const READING_MS = 100;

/** The main thread of a node under `runtime: processes`. It runs no application, so it always sees its parent go. */
export function runNodeProcess(): void {
  if (!process.connected) die();
  process.on("disconnect", die);
  redirectOutput((stream, bytes) => tell({ type: "output", stream, bytes }));
  let node: NodeProcess | undefined;
  process.on("uncaughtException", (thrown) => {
    node?.local.closeOutput();
    tell({ type: "failed", error: toSentError(thrown) });
  });
  process.on("message", (message: ToProcess) => {
    if (message.type === "boot") node = new NodeProcess(message);
    else node?.obey(message);
  });
}

/** `process.exit` would wait for a validator's thread that is stuck in native code. */
function die(): void {
  process.kill(process.pid, "SIGKILL");
}

function tell(message: FromProcess): void {
  process.send?.(message, undefined, undefined, (error) => error && die());
}

class NodeProcess {
  readonly local: LocalNode;
  private readonly self: NodeId;
  private readonly ring: ArrivalRing | undefined;
  private nextArrival = 0;
  /** The peers that this node must dial, once the coordinator has named them. */
  private ports: ReadonlyMap<NodeId, number> | undefined;
  /** It is held back until those peers are connected, or the first proposal would be lost. */
  private ready: Report | undefined;
  private bridge: ServerBridge | undefined;

  constructor({ options, boot }: ToProcess & { type: "boot" }) {
    this.self = options.peering.self;
    this.local = new LocalNode(options, {
      report: (report) => this.report(report),
      network: (message) => this.hearNetwork(message),
    });
    const { liveMemory } = this.local.setup;
    this.ring = liveMemory && ArrivalRing.of(this.self, liveMemory.arrivals);
    this.local.host.launch(boot);
    setInterval(() => this.sendReading(), READING_MS);
  }

  obey(message: Exclude<ToProcess, { type: "boot" }>): void {
    const { self } = this;
    const { host } = this.local;
    switch (message.type) {
      case "peers":
        this.setPeers(message.ports);
        break;
      case "command":
        host.shared.baseHeight = message.baseHeight;
        host.send(self, message.command);
        break;
      case "pause":
        host.pause(self, message.ms);
        break;
      case "beginMeasuring":
        host.beginMeasuring();
        this.sendReading(true);
        break;
      case "serve": {
        const { port1, port2 } = new MessageChannel();
        this.bridge?.close();
        this.bridge = new ServerBridge("node", port1, tell);
        host.connectServer(self, port2);
        break;
      }
      case "server":
        this.bridge?.receive(message);
        break;
      default:
        message satisfies never;
    }
  }

  private report(report: Report): void {
    if (report.type === "ready") {
      this.ready = report;
      this.announceIfConnected();
    } else if (report.type === "stopped") this.finish(report).catch(endThread);
    else tell({ type: "report", report });
  }

  private hearNetwork(message: FromNetwork): void {
    if (message.type === "listening") tell(message);
    else if (message.type === "connected") this.announceIfConnected();
    else if (message.type === "cannotListen")
      throw new Error(`node ${this.self} cannot listen on ${LOOPBACK}: ${message.reason}`);
  }

  private setPeers(ports: ReadonlyMap<NodeId, number>): void {
    for (const peer of this.ports?.keys() ?? []) if (!ports.has(peer)) this.local.setAddress(peer, undefined);
    for (const [peer, port] of ports) if (!this.ports?.has(peer)) this.local.setAddress(peer, { host: LOOPBACK, port });
    this.ports = ports;
    this.announceIfConnected();
  }

  private announceIfConnected(): void {
    const { ready, ports, local } = this;
    if (!ready || !ports || ![...ports.keys()].every((peer) => local.connected.has(peer))) return;
    this.ready = undefined;
    this.sendReading();
    tell({ type: "report", report: ready });
  }

  private async finish(stopped: Report): Promise<void> {
    const { host } = this.local;
    const { profiles } = await host.endMeasuring();
    this.local.closeOutput();
    this.sendReading();
    tell({ type: "measured", profiles, logBytes: host.logBytes[this.self] });
    tell({ type: "report", report: stopped });
  }

  private sendReading(beginsMeasuring = false): void {
    const { shared } = this.local.host;
    const { height, round } = shared.position(this.self);
    const { entries: arrivals = [], next = 0 } = this.ring?.since(this.nextArrival) ?? {};
    this.nextArrival = next;
    const usage = { totals: shared.totals(), cpuMs: processCpuMs(), peakRssBytes: peakRssBytes() };
    tell({ type: "reading", beginsMeasuring, reading: { ...usage, position: { height, round }, arrivals } });
  }
}
