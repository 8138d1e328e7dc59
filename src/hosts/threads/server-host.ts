import { MessageChannel, Worker } from "node:worker_threads";
import { endThread, InputError, messageOf } from "../../base/errors.js";
import { workerPath } from "../../base/paths.js";
import type { NodeId } from "../../consensus/types.js";
import type { Decision } from "../../replica/interfaces.js";
import type { ListenSettings } from "../../server/listen-options.js";
import type { Notice, Request } from "./coordinator-messages.js";
import type { ControlCalls, LiveCalls, LiveQuestion, ViewCalls } from "./live-calls.js";
import type { RealTimeHost } from "./real-time-host.js";
import type { FromServer, ServerData, ToServer } from "./server-thread.js";
import type { Setup } from "./setup.js";

type Reply = (Notice & { type: "reply" })["result"];

const HEAP_LIMITS = {
  /** Enough for the requests in flight. V8's default would go on growing for minutes, and look like a leak. */
  maxYoungGenerationSizeMb: 16,
  /** V8 lets a heap grow to four times its live size between collections, unless its limit is under 2 GiB: then to two. */
  maxOldGenerationSizeMb: 2000,
};

/** The server collects applied blocks every second. If its thread is stuck, they do not pile up past this. */
const MOST_UNCOLLECTED = 100_000;

export interface ServerHostOptions {
  readonly setup: Setup;
  readonly host: Pick<RealTimeHost, "clock" | "connectServer">;
  /** A validator on its own has no controls, and its server never asks for them. */
  readonly calls: ViewCalls & Partial<ControlCalls>;
  upNodes(): NodeId[];
  /** Carries out a control's request as if the cluster's owner had made it. */
  serve?(request: Exclude<Request, { type: "listen" }>, tell: (notice: Notice) => void): void;
}

/** The server's thread, as the thread that starts it holds it. If it dies unasked, it takes that thread with it. */
export class ServerHost {
  private worker: Worker | undefined;
  private readonly applied: ReturnType<LiveCalls["collectApplied"]> = [];

  constructor(private readonly options: ServerHostOptions) {}

  listen(settings: ListenSettings, reply: (result: Reply) => void): void {
    if (this.worker) {
      reply({ badInput: "the cluster is already listening. Call listen once." });
      return;
    }
    const { setup, host, upNodes, serve } = this.options;
    const worker = new Worker(workerPath("server"), {
      workerData: { setup, settings } satisfies ServerData,
      resourceLimits: HEAP_LIMITS,
      name: "server",
    });
    this.worker = worker;
    worker.on("error", (cause) => endThread(new Error(`the server's thread died: ${messageOf(cause)}`, { cause })));
    worker.on("message", (message: FromServer) => {
      if (message.type === "listening") reply({ answer: message.listening });
      else if (message.type === "closed") void this.closed(worker, message.badInput, reply);
      else if (message.type === "live")
        host.clock.when(this.answer(message), (result) => this.send({ type: "reply", ref: message.ref, result }));
      else serve?.(message, (notice) => this.send(notice));
    });
    for (const node of upNodes()) this.nodeReady(node);
  }

  nodeReady(node: NodeId): void {
    if (!this.worker) return;
    const { port1, port2 } = new MessageChannel();
    this.options.host.connectServer(node, port1);
    this.worker.postMessage({ type: "nodeUp", node, port: port2 } satisfies ToServer, [port2]);
  }

  nodeDecided(node: NodeId, decisions: readonly Decision[]): void {
    if (!this.worker) return;
    for (const { height, txCount, proposedMs } of decisions)
      if (this.applied.length < MOST_UNCOLLECTED) this.applied.push({ node, height, txCount, proposedMs });
  }

  /** Passes on what the cluster's owner is told, apart from the answers to its own calls. */
  overhear(notice: Notice): void {
    if (!("ref" in notice || "refs" in notice || notice.type === "finished")) this.send(notice);
  }

  /** Resolves once the ports are free and the indexes are closed. */
  async close(): Promise<void> {
    const { worker } = this;
    this.send({ type: "close" });
    if (worker) await new Promise((resolve) => worker.once("exit", resolve));
  }

  private async answer({ call, args }: LiveQuestion): Promise<Reply> {
    const calls = { ...this.options.calls, collectApplied: () => this.applied.splice(0) };
    try {
      return { answer: await (calls[call] as (...given: readonly unknown[]) => unknown)(...args) };
    } catch (error) {
      return error instanceof InputError ? { badInput: error.message } : { error: messageOf(error) };
    }
  }

  private async closed(worker: Worker, badInput: string | undefined, reply: (result: Reply) => void): Promise<void> {
    this.worker = undefined;
    await worker.terminate();
    if (badInput) reply({ badInput });
  }

  private send(message: ToServer): void {
    this.worker?.postMessage(message);
  }
}
