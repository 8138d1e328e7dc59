import { randomBytes } from "node:crypto";
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { branchOutput } from "../../app/output.js";
import { endThread, messageOf } from "../../base/errors.js";
import { usableCores } from "../../base/hardware.js";
import { workerPath } from "../../base/paths.js";
import { RealClock } from "../../base/real-clock.js";
import type { NodeId } from "../../consensus/types.js";
import type { Host } from "../../coordinator/host.js";
import type { Sign } from "../../crypto/backend.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import type { ClientLoad } from "../../harness/app-load.js";
import type { Command, Report } from "../../harness/control.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import type { VerifierPool } from "./pool.js";
import { poolThreads, type Setup, threadLimits } from "./setup.js";
import type { ThreadProfile } from "./thread-profiler.js";
import type { FromValidator, ToValidator, ValidatorData } from "./validator-thread.js";

/**
 * The most threads that boot at once. More would start no sooner, and would starve the coordinator's thread, which has
 * to report progress and to notice an interrupt.
 */
const MOST_BOOTING = Math.max(8, 2 * usableCores());

/** Runs each validator in a worker thread of its own. A thread that dies unasked takes the coordinator's with it. */
export class ThreadHost implements Host {
  readonly clock: RealClock;
  readonly shared: SharedCounters;
  signTx: Sign | undefined;
  appLoad: ClientLoad | undefined;
  readonly profiles: ThreadProfile[] = [];
  /** The log lengths of the nodes that stopped cleanly. */
  readonly logBytes: Record<NodeId, number> = {};
  private readonly workers = new Map<NodeId, Worker>();
  private readonly exits = new Map<NodeId, Promise<unknown>>();
  /** Counts crashes and starts, so that a start can tell that it has been overtaken. */
  private readonly lives = new Map<NodeId, number>();
  /** Pauses that came while a node was between threads. */
  private readonly owedPauseMs = new Map<NodeId, number>();
  /** The nodes that are waiting for their first thread. */
  private unstarted: NodeId[] = [];
  private pool: Promise<VerifierPool> | undefined;

  constructor(
    private readonly setup: Setup,
    private readonly keys: readonly KeyPair[],
    private readonly output: MessagePort | undefined,
    private readonly report: (node: NodeId, report: Report) => void,
  ) {
    this.clock = new RealClock(setup.clockOriginMs);
    this.shared = new SharedCounters(setup.memory);
  }

  /** Resolves with the pool, if the mode has one. The validators boot while it loads. */
  launch(): Promise<VerifierPool | undefined> {
    if (poolThreads(this.setup.plan.scenario) > 0)
      this.pool = import("./pool.js").then(({ VerifierPool }) => new VerifierPool(this.setup));
    this.unstarted = [...this.keys.keys()];
    this.startMore(MOST_BOOTING);
    return Promise.resolve(this.pool);
  }

  randomBytes(length: number): Uint8Array {
    return randomBytes(length);
  }

  send(node: NodeId, command: Command): void {
    if (command.type === "stop") {
      this.unstarted = [];
      this.shared.wakeSleepers();
    }
    this.workers.get(node)?.postMessage(command);
  }

  crash(node: NodeId): Promise<void> {
    const worker = this.workers.get(node);
    this.workers.delete(node);
    this.owedPauseMs.delete(node);
    this.nextLife(node);
    const exit = (worker?.terminate() ?? this.exits.get(node) ?? Promise.resolve()).then(() => {
      this.shared.thread(node).set("appCall", 0);
      this.shared.thread(node).set("generating", 0);
    });
    this.exits.set(node, exit);
    return exit;
  }

  restart(node: NodeId, reportedHeight: () => number): void {
    const life = this.nextLife(node);
    // Two threads must never hold one key and one log.
    this.clock.when(this.exits.get(node) ?? Promise.resolve(), () => {
      if (this.lives.get(node) !== life) return;
      this.spawn(node, life, reportedHeight());
      if (this.owedPauseMs.has(node)) this.pause(node, this.owedPauseMs.get(node) ?? 0);
      this.owedPauseMs.delete(node);
    });
  }

  pause(node: NodeId, ms: number): void {
    const worker = this.workers.get(node);
    if (worker) worker.postMessage({ type: "pause", ms } satisfies ToValidator);
    else this.owedPauseMs.set(node, ms + (this.owedPauseMs.get(node) ?? 0));
  }

  /** Gives a node that is ready its end of a channel to the server's thread. */
  connectServer(node: NodeId, port: MessagePort): void {
    const worker = this.workers.get(node);
    if (worker) worker.postMessage({ type: "serve", port } satisfies ToValidator, [port]);
    else port.close();
  }

  private startMore(count: number): void {
    for (const node of this.unstarted.splice(0, count)) this.spawn(node, 0, Infinity);
  }

  private nextLife(node: NodeId): number {
    const life = (this.lives.get(node) ?? 0) + 1;
    this.lives.set(node, life);
    return life;
  }

  private spawn(self: NodeId, life: number, reportedHeight: number): void {
    const keys = this.keys[self];
    if (!keys) throw new RangeError(`there is no node ${self}`);
    const output = this.output && branchOutput(this.output);
    const workerData: ValidatorData = { setup: this.setup, self, keys, life, reportedHeight, output };
    const worker = new Worker(workerPath("validator"), {
      workerData,
      transferList: output && [output],
      resourceLimits: threadLimits(this.setup.plan),
      name: `validator ${self}`,
    });
    const current = () => this.workers.get(self) === worker;
    const connected = this.connect(self, worker);
    this.workers.set(self, worker);

    worker.on("message", (message: FromValidator) => {
      if (message.type === "ready") {
        this.startMore(1);
        this.clock.when(connected, () => current() && this.report(self, message));
      } else if (message.type === "verify") this.verifyFor(self, worker, message);
      else if (message.type === "profile") {
        this.profiles.push(message.profile);
        if (message.logBytes !== undefined) this.logBytes[self] = message.logBytes;
      } else this.report(self, message);
    });
    worker.on("error", (cause: unknown) => {
      const explained =
        cause instanceof Error && (cause.name === "InputError" || cause.message.startsWith(`node ${self}'s`));
      endThread(explained ? cause : new Error(`node ${self}'s thread died: ${messageOf(cause)}`, { cause }));
    });
    worker.on("exit", (code) => current() && endThread(new Error(`node ${self}'s thread exited with code ${code}`)));
  }

  private async connect(self: NodeId, worker: Worker): Promise<void> {
    const link = (to: Worker, receiver: number, port: MessagePort) =>
      to.postMessage({ type: "link", receiver, port } satisfies ToValidator, [port]);
    if (this.pool) {
      const { ports, confirmed } = (await this.pool).connect(self);
      for (const [receiver, port] of ports.entries()) link(worker, receiver, port);
      await confirmed;
      return;
    }
    for (const [peer, peerWorker] of this.workers) {
      const { port1, port2 } = new MessageChannel();
      link(worker, peer, port1);
      link(peerWorker, self, port2);
    }
  }

  private verifyFor(node: NodeId, worker: Worker, { request, chunks }: FromValidator & { type: "verify" }): void {
    if (!this.pool) return;
    this.clock.when(
      this.pool.then((pool) => pool.verifyTxs(node, chunks)),
      (results) => worker.postMessage({ type: "verified", request, results } satisfies ToValidator),
    );
  }
}
