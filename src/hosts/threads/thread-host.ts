import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { branchOutput } from "../../app/output.js";
import { endThread, messageOf } from "../../base/errors.js";
import { processCpuMs } from "../../base/hardware.js";
import { workerPath } from "../../base/paths.js";
import type { NodeId } from "../../consensus/types.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import type { VerifierPool } from "./pool.js";
import { type Boot, type Measured, RealTimeHost, type RunningNode } from "./real-time-host.js";
import { poolThreads, threadLimits } from "./setup.js";
import type { ThreadProfile } from "./thread-profiler.js";
import type { FromValidator, ToValidator, ValidatorData } from "./validator-thread.js";

/** Runs each of its validators in a worker thread, with one pool for them all. */
export class ThreadHost extends RealTimeHost {
  private readonly profiles: ThreadProfile[] = [];
  private readonly workers = new Map<NodeId, Worker>();
  private pool: Promise<VerifierPool> | undefined;

  /** The validators boot while the pool loads. */
  override launch(boot?: Boot): void {
    const { setup } = this.options;
    if (poolThreads(setup.plan.scenario) > 0)
      this.pool = import("./pool.js").then(({ VerifierPool }) => new VerifierPool(setup));
    super.launch(boot);
  }

  cpuMs(): number {
    return processCpuMs();
  }

  beginMeasuring(): void {
    if (this.pool) this.clock.when(this.pool, (pool) => pool.begin());
  }

  async endMeasuring(): Promise<Measured> {
    const receivers = (await (await this.pool)?.end()) ?? [];
    const validators = this.profiles.sort((a, b) => a.usage.index - b.usage.index);
    return { profiles: [...validators, ...receivers], otherCpuMs: 0, otherRssBytes: 0 };
  }

  protected spawn(self: NodeId, keys: KeyPair, boot: Boot): RunningNode {
    const { setup, report } = this.options;
    const output = this.options.output && branchOutput(this.options.output);
    const workerData: ValidatorData = { setup, self, keys, output, ...boot };
    const worker = new Worker(workerPath("validator"), {
      workerData,
      transferList: output && [output],
      resourceLimits: threadLimits(setup.plan),
      name: `validator ${self}`,
    });
    const current = () => this.workers.get(self) === worker;
    const connected = this.connect(self, worker);
    this.workers.set(self, worker);

    worker.on("message", (message: FromValidator) => {
      if (message.type === "ready") {
        this.booted();
        this.clock.when(connected, () => current() && report(self, message));
      } else if (message.type === "verify") this.verifyFor(self, worker, message);
      else if (message.type === "profile") {
        this.profiles.push(message.profile);
        if (message.logBytes !== undefined) this.logBytes[self] = message.logBytes;
      } else report(self, message);
    });
    worker.on("error", (cause: unknown) => {
      const explained =
        cause instanceof Error && (cause.name === "InputError" || cause.message.startsWith(`node ${self}'s`));
      endThread(explained ? cause : new Error(`node ${self}'s thread died: ${messageOf(cause)}`, { cause }));
    });
    worker.on("exit", (code) => current() && endThread(new Error(`node ${self}'s thread exited with code ${code}`)));

    return {
      send: (message) => worker.postMessage(message satisfies ToValidator),
      serve: (port) => worker.postMessage({ type: "serve", port } satisfies ToValidator, [port]),
      kill: () => {
        this.workers.delete(self);
        return worker.terminate();
      },
    };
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
