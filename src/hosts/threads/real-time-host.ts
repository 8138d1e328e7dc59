import { randomBytes } from "node:crypto";
import type { MessagePort } from "node:worker_threads";
import { usableCores } from "../../base/hardware.js";
import { RealClock } from "../../base/real-clock.js";
import type { NodeId } from "../../consensus/types.js";
import type { Host } from "../../coordinator/host.js";
import type { Sign } from "../../crypto/backend.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import type { ClientLoad } from "../../harness/app-load.js";
import type { Command, Report } from "../../harness/control.js";
import { SharedCounters, type Totals } from "../../harness/shared-counters.js";
import type { Setup } from "./setup.js";
import type { ThreadProfile } from "./thread-profiler.js";

/**
 * The most nodes that boot at once. More would start no sooner, and would starve the coordinator's thread, which has
 * to report progress and to notice an interrupt.
 */
const MOST_BOOTING = Math.max(8, 2 * usableCores());

export interface HostOptions {
  readonly setup: Setup;
  /** The nodes to run. */
  readonly keys: ReadonlyMap<NodeId, KeyPair>;
  /** Where a user's application prints. */
  readonly output: MessagePort | undefined;
  report(node: NodeId, report: Report): void;
}

/** One start of a node. */
export interface Boot {
  readonly life: number;
  /** The node reports its stored blocks above this height. */
  readonly reportedHeight: number;
}

/** A node, from one start until it is killed. */
export interface RunningNode {
  send(message: Command | { readonly type: "pause"; readonly ms: number }): void;
  /** Gives it its end of a channel to the server's thread. */
  serve(port: MessagePort): void;
  /** Resolves once it is gone. */
  kill(): Promise<unknown>;
}

/** What the nodes cost while they were measured, beyond what this process's own figures show. */
export interface Measured {
  readonly profiles: readonly ThreadProfile[];
  readonly otherCpuMs: number;
  readonly otherRssBytes: number;
  /** The counters as they stood when measuring began, where reading them at that moment was not exact. */
  readonly totalsAtStart?: Totals;
}

/** Starts, kills and restarts nodes that run in real time. One that dies unasked takes this thread with it. */
export abstract class RealTimeHost implements Host {
  readonly clock: RealClock;
  readonly shared: SharedCounters;
  signTx: Sign | undefined;
  appLoad: ClientLoad | undefined;
  /** The log lengths of the nodes that stopped cleanly. */
  readonly logBytes: Record<NodeId, number> = {};
  protected readonly running = new Map<NodeId, RunningNode>();
  private readonly exits = new Map<NodeId, Promise<unknown>>();
  /** Counts crashes and starts, so that a start can tell that it has been overtaken. */
  private readonly lives = new Map<NodeId, number>();
  /** Pauses that came while a node was between two starts. */
  private readonly owedPauseMs = new Map<NodeId, number>();
  /** The nodes that are waiting for their first start. */
  private unstarted: NodeId[] = [];
  private firstBoot: Boot = { life: 0, reportedHeight: Infinity };

  constructor(protected readonly options: HostOptions) {
    this.clock = new RealClock(options.setup.clockOriginMs);
    this.shared = new SharedCounters(options.setup.memory);
  }

  /** The CPU time so far of all the processes that the nodes run in. */
  abstract cpuMs(): number;
  abstract beginMeasuring(): void;
  /** Call once the nodes have stopped. */
  abstract endMeasuring(): Promise<Measured>;
  /** It must call `booted` once the node no longer needs the cores for that. */
  protected abstract spawn(node: NodeId, keys: KeyPair, boot: Boot): RunningNode;

  launch(boot = this.firstBoot): void {
    this.firstBoot = boot;
    this.unstarted = [...this.options.keys.keys()];
    for (const node of this.unstarted.splice(0, MOST_BOOTING)) this.start(node, boot);
  }

  randomBytes(length: number): Uint8Array {
    return randomBytes(length);
  }

  send(node: NodeId, command: Command): void {
    if (command.type === "stop") {
      this.unstarted = [];
      this.shared.wakeSleepers();
    }
    this.running.get(node)?.send(command);
  }

  crash(node: NodeId): Promise<void> {
    const running = this.running.get(node);
    this.running.delete(node);
    this.owedPauseMs.delete(node);
    this.nextLife(node);
    const exit = (running?.kill() ?? this.exits.get(node) ?? Promise.resolve()).then(() => {
      this.shared.thread(node).set("appCall", 0);
      this.shared.thread(node).set("generating", 0);
    });
    this.exits.set(node, exit);
    return exit;
  }

  restart(node: NodeId, reportedHeight: () => number): void {
    const life = this.nextLife(node);
    // Two nodes must never hold one key and one log.
    this.clock.when(this.exits.get(node) ?? Promise.resolve(), () => {
      if (this.lives.get(node) !== life) return;
      this.start(node, { life, reportedHeight: reportedHeight() });
      if (this.owedPauseMs.has(node)) this.pause(node, this.owedPauseMs.get(node) ?? 0);
      this.owedPauseMs.delete(node);
    });
  }

  pause(node: NodeId, ms: number): void {
    const running = this.running.get(node);
    if (running) running.send({ type: "pause", ms });
    else this.owedPauseMs.set(node, ms + (this.owedPauseMs.get(node) ?? 0));
  }

  /** For a node that is ready. */
  connectServer(node: NodeId, port: MessagePort): void {
    const running = this.running.get(node);
    if (running) running.serve(port);
    else port.close();
  }

  /** Kills every node, and starts no more. */
  protected killAll(): Promise<unknown> {
    this.unstarted = [];
    return Promise.all([...this.options.keys.keys()].map((node) => this.crash(node)));
  }

  protected booted(): void {
    for (const node of this.unstarted.splice(0, 1)) this.start(node, this.firstBoot);
  }

  private start(node: NodeId, boot: Boot): void {
    const keys = this.options.keys.get(node);
    if (!keys) throw new RangeError(`there is no node ${node}`);
    this.running.set(node, this.spawn(node, keys, boot));
  }

  private nextLife(node: NodeId): number {
    const life = (this.lives.get(node) ?? 0) + 1;
    this.lives.set(node, life);
    return life;
  }
}
