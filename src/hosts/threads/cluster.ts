import { EventEmitter } from "node:events";
import * as v from "valibot";
import { InputError } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { RealClock } from "../../base/real-clock.js";
import type { Controls, StageControls } from "../../coordinator/controls.js";
import type { DecidedBlock, Result } from "../../coordinator/result.js";
import { parseInput } from "../../input/parse.js";
import { quote } from "../../input/suggest.js";
import * as is from "../../input/values.js";
import { FaultSchema } from "../../scenario/fault-schema.js";
import type { FaultOptions } from "../../scenario/options.js";
import type { Scenario } from "../../scenario/scenario.js";
import type { Listening, ListenOptions } from "../../server/listen-options.js";
import { type PackedTxs, packTxs, unpackTxs } from "../../wire/packed.js";
import type { Cluster, ClusterBlock, ClusterEvents, NodeChoice } from "./api.js";
import type { Notice, Request } from "./coordinator-messages.js";
import { openSession, type Session, type SessionOptions } from "./session.js";

const NodeChoiceSchema = v.strictObject({ node: v.optional(is.integer(0)) });
const DRAIN_MS = 2000;
const MOST_BATCH_BYTES = 2 ** 24;

interface Batch {
  readonly firstRef: number;
  readonly node: number | undefined;
  readonly dueMs: number;
  readonly txs: (string | Uint8Array)[];
  size: number;
}

interface Waiter {
  resolve(value: never): void;
  reject(error: Error): void;
}

export async function startClusterOf(options: unknown, controls: Controls): Promise<Cluster> {
  return (await startServedCluster(options, controls)).cluster;
}

/** `ended` settles when the cluster does, whether it was stopped or not. */
export async function startServedCluster(
  options: unknown,
  controls: Pick<SessionOptions, keyof StageControls | "savesMemory">,
): Promise<{ cluster: Cluster; ended: Promise<Result> }> {
  controls.signal?.throwIfAborted();
  const notices = new EventEmitter();
  const session = await openSession(options, "cluster", {
    ...controls,
    onNotice: (notice) => notices.emit("notice", notice),
  });
  const cluster = new ClusterHandle(session, notices);
  await Promise.race([new Promise((resolve) => notices.once("started", resolve)), session.finished]);
  if (!cluster.started)
    throw controls.signal?.reason ?? new Error(`the cluster did not start: ${(await session.finished).result.reason}`);
  return { cluster, ended: cluster.result };
}

/** Turns calls into requests to the coordinator's thread, and its notices into settled promises. */
class ClusterHandle implements Cluster {
  readonly scenario: Scenario;
  started = false;
  private readonly events = new EventEmitter();
  private readonly clock: RealClock;
  private readonly waiters = new Map<number, Waiter>();
  readonly result: Promise<Result>;
  private refs = 0;
  /** The submissions of this turn of the event loop, which go as one request. */
  private batch: Batch | undefined;
  /** Why no more calls are taken. */
  private closed: Error | undefined;
  private drained: (() => void) | undefined;

  constructor(
    private readonly session: Session,
    notices: EventEmitter,
  ) {
    this.scenario = session.plan.scenario;
    this.clock = new RealClock(session.clockOriginMs);
    notices.on("notice", (notice: Notice) => {
      this.hear(notice);
      if (notice.type === "started") notices.emit("started");
    });
    this.result = session.finished.then(({ result }) => result);
    this.result.then(
      ({ reason }) =>
        this.close(new Error(`the cluster stopped before this call finished${reason ? `: ${reason}` : ""}`)),
      (error) => this.close(error),
    );
  }

  submit(tx: string | Uint8Array, options?: NodeChoice): Promise<{ height: number }> {
    return this.call((ref) => {
      const node = this.chosenNode(options);
      if (typeof tx !== "string" && !(tx instanceof Uint8Array))
        throw new InputError(`${quote(tx)} is not a transaction. Give a string or a Uint8Array.`);
      // Copied, since the caller may reuse its buffer.
      const content = typeof tx === "string" ? tx : Buffer.from(tx);
      // No character takes more than three bytes.
      if (3 * content.length > LIMITS.txBytes && Buffer.byteLength(content) > LIMITS.txBytes) {
        throw new InputError(
          `a transaction of ${Buffer.byteLength(content)} bytes is over the limit of ${LIMITS.txBytes}. Split it.`,
        );
      }
      if (this.batch && (this.batch.firstRef + this.batch.txs.length !== ref || this.batch.node !== node)) this.flush();
      if (!this.batch) {
        this.batch = { firstRef: ref, node, dueMs: this.clock.now(), txs: [], size: 0 };
        setImmediate(() => this.flush());
      }
      this.batch.txs.push(content);
      this.batch.size += content.length;
      if (this.batch.size > MOST_BATCH_BYTES) this.flush();
    });
  }

  query<Answer>(request?: unknown, options?: NodeChoice): Promise<Answer> {
    return this.call((ref) => this.send({ type: "query", ref, query: request, node: this.chosenNode(options) }));
  }

  inject(fault: FaultOptions): Promise<void> {
    return this.call((ref) =>
      this.send({ type: "inject", ref, fault: parseInput(FaultSchema, fault, (path) => path || "fault") }),
    );
  }

  async listen(options: ListenOptions = {}): Promise<Listening> {
    const settings = (await import("./listen.js")).listenSettings(options, this.scenario.nodes);
    return this.call((ref) => this.send({ type: "listen", ref, settings }));
  }

  on<Event extends keyof ClusterEvents>(event: Event, listener: ClusterEvents[Event]): this {
    if (event !== "decided" && event !== "warning")
      throw new InputError(`there is no event ${quote(event)}. Use decided or warning.`);
    this.events.on(event, listener);
    return this;
  }

  off<Event extends keyof ClusterEvents>(event: Event, listener: ClusterEvents[Event]): this {
    this.events.off(event, listener);
    return this;
  }

  stop(): Promise<Result> {
    if (this.closed) return this.result;
    this.closed = new Error("the cluster has stopped");
    const timer = setTimeout(() => this.drained?.(), this.waiters.size > 0 ? DRAIN_MS : 0);
    this.drained = () => {
      clearTimeout(timer);
      this.drained = undefined;
      this.send({ type: "stop" });
    };
    return this.result;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  private chosenNode(options: unknown): number | undefined {
    // `txs.map(cluster.submit, cluster)` passes an index here.
    if (typeof options !== "object" || options === null) return undefined;
    const { node } = parseInput(NodeChoiceSchema, options, (path) => path || "options");
    const { nodes } = this.scenario;
    if (node === undefined || node < nodes) return node;
    throw new InputError(`node: there is no node ${node}. Use ids from 0 to ${nodes - 1}.`);
  }

  /** `txs` is not enumerable, so the block is still plain data to whatever compares, copies or prints it. */
  private withTxs(block: DecidedBlock): ClusterBlock {
    const { height, txCount } = block;
    const txs = async () => {
      if (txCount === 0) return [];
      const ask = (ref: number) => this.send({ type: "blockTxs", ref, height });
      // Blocks are still decided while `stop` waits for pending calls.
      return unpackTxs(await this.call<PackedTxs>(ask, this.drained !== undefined));
    };
    return Object.defineProperty(block, "txs", { value: txs }) as ClusterBlock;
  }

  private call<T>(request: (ref: number) => void, evenIfClosed = false): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.closed && !evenIfClosed) throw this.closed;
      const ref = ++this.refs;
      request(ref);
      this.waiters.set(ref, { resolve, reject });
    });
  }

  /** Sends the waiting submissions first, so that requests keep the order of their calls. */
  private send(request: Request): void {
    this.flush();
    this.session.request(request);
  }

  private flush(): void {
    const { batch } = this;
    this.batch = undefined;
    if (!batch) return;
    const { firstRef, node, dueMs } = batch;
    this.session.request({ type: "submit", firstRef, node, dueMs, txs: packTxs(batch.txs) });
  }

  private hear(notice: Notice): void {
    if (notice.type === "started") this.started = true;
    else if (notice.type === "decided") this.events.emit("decided", this.withTxs(notice.block));
    else if (notice.type === "warning") this.events.emit("warning", notice.message);
    else if (notice.type === "txRefused")
      this.take(notice.ref)?.reject(new Error(`the transaction was refused: ${notice.reason}`));
    else if (notice.type === "txsDecided")
      for (const ref of notice.refs) this.take(ref)?.resolve({ height: notice.height } as never);
    else if (notice.type === "reply") {
      const { result } = notice;
      const waiter = this.take(notice.ref);
      if ("answer" in result) waiter?.resolve(result.answer as never);
      else waiter?.reject("error" in result ? new Error(result.error) : new InputError(result.badInput));
    }
    if (this.waiters.size === 0) this.drained?.();
  }

  private take(ref: number): Waiter | undefined {
    const waiter = this.waiters.get(ref);
    this.waiters.delete(ref);
    return waiter;
  }

  private close(error: Error): void {
    this.drained?.();
    this.closed ??= error;
    for (const { reject } of this.waiters.values()) reject(error);
    this.waiters.clear();
  }
}
