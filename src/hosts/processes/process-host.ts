import { type ChildProcess, fork } from "node:child_process";
import { endThread, messageOf } from "../../base/errors.js";
import { processCpuMs } from "../../base/hardware.js";
import { workerPath } from "../../base/paths.js";
import type { NodeId } from "../../consensus/types.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import { CELLS, type Totals } from "../../harness/shared-counters.js";
import { type Boot, type Measured, RealTimeHost, type RunningNode } from "../threads/real-time-host.js";
import { poolThreads } from "../threads/setup.js";
import type { ThreadProfile } from "../threads/thread-profiler.js";
import { NodeMirror } from "./node-mirror.js";
import { type FromProcess, LOOPBACK, type ToProcess } from "./process-messages.js";
import { fromSentError } from "./sent-error.js";
import { ServerBridge } from "./server-bridge.js";

/** A child's first descriptors are its three streams and the channel to its parent. */
const FIRST_INHERITED_FD = 4;

interface Child {
  readonly process: ChildProcess;
  /** Known once it listens. */
  port?: number;
  /** It dials the peers that were listening before it was, so that each pair is dialled from one side. */
  readonly dials: Map<NodeId, number>;
  bridge?: ServerBridge;
}

/** Runs each validator in a process of its own. A crash is a SIGKILL, and a process ends itself if its parent goes. */
export class ProcessHost extends RealTimeHost {
  private readonly children = new Map<NodeId, Child>();
  private readonly mirrors = [...this.options.keys.keys()].map((node) => new NodeMirror(node, this.options.setup));
  private readonly profiles: ThreadProfile[] = [];
  private ownTotalsAtStart: Partial<Totals> = {};

  cpuMs(): number {
    return this.mirrors.reduce((sum, { cpuMs }) => sum + cpuMs, processCpuMs());
  }

  /** The mirrors lag a little, so each process is asked for a reading of this very moment. */
  beginMeasuring(): void {
    this.ownTotalsAtStart = Object.fromEntries(CELLS.map((cell) => [cell, this.shared.coordinator.get(cell)]));
    for (const mirror of this.mirrors) mirror.markStart();
    for (const child of this.children.values()) tell(child, { type: "beginMeasuring" });
  }

  async endMeasuring(): Promise<Measured> {
    const { mirrors, profiles } = this;
    const sum = (of: (mirror: NodeMirror) => number) => mirrors.reduce((total, mirror) => total + of(mirror), 0);
    const otherCpuMs = sum(({ cpuMs, atStart }) => cpuMs - atStart.cpuMs);
    await this.killAll();
    const totalsAtStart = CELLS.map((cell) => [
      cell,
      (this.ownTotalsAtStart[cell] ?? 0) + sum(({ atStart }) => atStart.totals[cell] ?? 0),
    ]);
    return {
      profiles: profiles.sort(({ usage: a }, { usage: b }) => b.role.localeCompare(a.role) || a.index - b.index),
      otherCpuMs,
      otherRssBytes: sum(({ peakRssBytes }) => peakRssBytes),
      totalsAtStart: Object.fromEntries(totalsAtStart),
    };
  }

  protected spawn(self: NodeId, keys: KeyPair, boot: Boot): RunningNode {
    const { plan, clockOriginMs, storage, profiling } = this.options.setup;
    const log = storage?.logs[self];
    const temporaryFds = typeof log === "object" ? log.fds : [];
    const child: Child = { process: forkNode(temporaryFds), dials: new Map() };
    const current = () => this.children.get(self) === child;
    this.children.set(self, child);
    this.mirrors[self]?.restarted();

    child.process.on("message", (message: FromProcess) => this.hear(self, child, message));
    child.process.on("error", (cause) => {
      if (current()) endThread(new Error(`node ${self}'s process failed: ${messageOf(cause)}`, { cause }));
    });
    // This event comes after the last message.
    const closed = new Promise((resolve) => child.process.once("close", resolve));
    child.process.on("close", (code, signal) => {
      if (!current()) return;
      const advice = signal ? ", which no fault asked for. To crash a node, use a crash fault or the dashboard" : "";
      endThread(new Error(`node ${self}'s process exited with ${signal ?? `code ${code}`}${advice}`));
    });

    const ownLog = typeof log === "object" ? { fds: log.fds.map((_, index) => FIRST_INHERITED_FD + index) } : log;
    const options = {
      plan,
      clockOriginMs,
      profiling,
      storage: storage && { ...storage, logs: ownLog === undefined ? {} : { [self]: ownLog } },
      peering: { self, keys, listen: { host: LOOPBACK, port: 0 }, genesis: plan.chainId },
    };
    tell(child, { type: "boot", options, boot });

    return {
      send: (message) => {
        const { baseHeight } = this.shared;
        tell(child, message.type === "pause" ? message : { type: "command", command: message, baseHeight });
      },
      serve(port) {
        child.bridge?.close();
        child.bridge = new ServerBridge("server", port, (message) => tell(child, message));
        tell(child, { type: "serve" });
      },
      kill: () => {
        child.process.kill("SIGKILL");
        child.bridge?.close();
        this.forget(self);
        return closed;
      },
    };
  }

  private hear(node: NodeId, child: Child, message: FromProcess): void {
    const isCurrent = this.children.get(node) === child;
    switch (message.type) {
      case "listening":
        if (isCurrent) this.introduce(child, message.port);
        break;
      case "report":
        if (message.report.type === "ready") this.booted();
        if (isCurrent || message.report.type !== "ready") this.options.report(node, message.report);
        break;
      case "reading":
        this.mirrors[node]?.take(message.reading);
        if (message.beginsMeasuring) this.mirrors[node]?.markStart();
        break;
      case "measured":
        this.profiles.push(...message.profiles.map((profile) => this.numbered(profile, node)));
        if (message.logBytes !== undefined) this.logBytes[node] = message.logBytes;
        break;
      case "output":
        process[message.stream].write(message.bytes);
        break;
      case "failed":
        endThread(fromSentError(message.error));
        break;
      case "server":
        child.bridge?.receive(message);
        break;
      default:
        message satisfies never;
    }
  }

  private introduce(child: Child, port: number): void {
    for (const [peer, other] of this.children) if (other.port !== undefined) child.dials.set(peer, other.port);
    child.port = port;
    tell(child, { type: "peers", ports: child.dials });
  }

  /** A dead node's port may go to any program, so nobody dials it again. */
  private forget(node: NodeId): void {
    this.children.delete(node);
    for (const child of this.children.values())
      if (child.dials.delete(node)) tell(child, { type: "peers", ports: child.dials });
  }

  /** Each process counts its pool's threads from 0. */
  private numbered(profile: ThreadProfile, node: NodeId): ThreadProfile {
    const { usage } = profile;
    if (usage.role !== "pool") return profile;
    return {
      ...profile,
      usage: { ...usage, index: node * poolThreads(this.options.setup.plan.scenario) + usage.index },
    };
  }
}

function forkNode(inheritedFds: readonly number[]): ChildProcess {
  return fork(workerPath("node-process"), {
    serialization: "advanced",
    stdio: ["ignore", "ignore", "inherit", "ipc", ...inheritedFds],
    // The parent's flags may name a script to evaluate, or a debugger's port.
    execArgv: [],
    // In a group of its own it misses a terminal's Ctrl-C, and can be stopped in good order.
    detached: process.platform !== "win32",
  });
}

/** A message to a process that has just died is lost, and its exit is handled elsewhere. */
function tell({ process }: Child, message: ToProcess): void {
  process.send(message, () => {});
}
