import { MessageChannel, type MessagePort } from "node:worker_threads";
import { Piscina } from "piscina";
import { endThread, messageOf } from "../../base/errors.js";
import { workerPath } from "../../base/paths.js";
import type { NodeId } from "../../consensus/types.js";
import { sha256 } from "../../crypto/backend.js";
import type { PackedTxs } from "../../wire/packed.js";
import type { ReceiverCommand, ReceiverTask, TxsTask } from "./pool-thread.js";
import { poolThreads, receiverCount, type Setup, threadLimits } from "./setup.js";
import type { ThreadProfile } from "./thread-profiler.js";

const MOST_SHARED_CHUNKS = 256;

interface Member {
  readonly control: MessagePort;
  readonly report: Promise<ThreadProfile>;
  /** Receivers confirm connections in order. */
  readonly unconfirmed: (() => void)[];
}

/** The piscina pool that verifies signatures, as the coordinator's thread sees it. */
export class VerifierPool {
  private readonly piscina: Piscina;
  private readonly members: Member[];
  private readonly sharedChunks = new Map<string, Promise<boolean[]>>();

  constructor(private readonly setup: Setup) {
    const threads = poolThreads(setup.plan.scenario);
    this.piscina = new Piscina({
      filename: workerPath("verifier"),
      name: "runReceiver",
      minThreads: threads,
      maxThreads: threads,
      // Each thread holds its receiver, a bulk task and the next bulk task, so that it never waits for work.
      concurrentTasksPerWorker: 3,
      // Otherwise an idle thread blocks, and serves no ports.
      atomics: "disabled",
      // Otherwise a task that finds every thread busy goes to the back of the queue, and blocks overtake one another.
      stricterFIFO: true,
      recordTiming: false,
      resourceLimits: threadLimits(setup.plan),
    });
    this.piscina.on("error", died);
    // Piscina gives each task to its least busy thread, so every thread gets one receiver.
    this.members = Array.from({ length: threads }, (_, index) => {
      const { port1: control, port2 } = new MessageChannel();
      const unconfirmed: (() => void)[] = [];
      control.on("message", () => unconfirmed.shift()?.());
      const report: Promise<ThreadProfile> = this.piscina.run({ setup, index, control: port2 } satisfies ReceiverTask, {
        transferList: [port2],
      });
      report.catch(died);
      return { control, report, unconfirmed };
    });
  }

  /** New channels between a node and every receiver: a dead thread's ports cannot be used again. */
  connect(node: NodeId): { ports: MessagePort[]; confirmed: Promise<unknown> } {
    const ports: MessagePort[] = [];
    const confirmations = this.members.slice(0, receiverCount(this.setup)).map(({ control, unconfirmed }) => {
      const { port1, port2: port } = new MessageChannel();
      ports.push(port1);
      control.postMessage({ type: "connect", node, port } satisfies ReceiverCommand, [port]);
      return new Promise<void>((resolve) => unconfirmed.push(resolve));
    });
    return { ports, confirmed: Promise.all(confirmations) };
  }

  /** A rejection means that the pool failed, never that a signature is bad. */
  async verifyTxs(node: NodeId, chunks: readonly PackedTxs[]): Promise<boolean[]> {
    const verify = this.setup.plan.scenario.verify === "shared" ? this.verifyShared : this.verifyChunk;
    return (await Promise.all(chunks.map((chunk) => verify.call(this, { node, chunk })))).flat();
  }

  begin(): void {
    this.tellAll({ type: "begin" });
  }

  end(): Promise<ThreadProfile[]> {
    this.tellAll({ type: "end" });
    return Promise.all(this.members.map(({ report }) => report));
  }

  private verifyChunk(task: TxsTask): Promise<boolean[]> {
    return this.piscina.run(task, { name: "verifyTxs", transferList: [task.chunk.buffer as ArrayBuffer] });
  }

  private verifyShared(task: TxsTask): Promise<boolean[]> {
    const content = sha256(task.chunk);
    const results = this.sharedChunks.get(content) ?? this.verifyChunk(task);
    this.sharedChunks.set(content, results);
    for (const oldest of this.sharedChunks.keys()) {
      if (this.sharedChunks.size <= MOST_SHARED_CHUNKS) break;
      this.sharedChunks.delete(oldest);
    }
    return results;
  }

  private tellAll(command: ReceiverCommand): void {
    for (const { control } of this.members) control.postMessage(command);
  }
}

function died(cause: unknown): void {
  endThread(new Error(`a pool thread died: ${messageOf(cause)}`, { cause }));
}
