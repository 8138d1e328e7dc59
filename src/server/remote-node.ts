import { EventEmitter } from "node:events";
import type { MessagePort } from "node:worker_threads";
import { InputError } from "../base/errors.js";
import type { NodeId } from "../consensus/types.js";
import type { Position } from "../replica/interfaces.js";
import { packTxs, unpackTxs } from "../wire/packed.js";
import { CallQueue } from "./call-queue.js";
import type { CallName, Cost, FromNode, NodeCalls, ToNode } from "./node-messages.js";
import { type Admission, type ChainInfo, type NodeView, Unavailable, type WaitingTxs } from "./node-view.js";

type Answered<Name extends CallName> = Cost & { value: ReturnType<NodeCalls[Name]> };
type SingleCall = Omit<ToNode, "ref">;

interface Unanswered {
  readonly call: CallName;
  resolve(answer: never): void;
  reject(error: Error): void;
}

/** The most of a node's time that goes to checking submissions, to its application's answers, and to reading its store. */
const SHARES = { submit: 0.4, application: 0.2, read: 0.2 } as const;
const MOST_SUBMITTED_AT_ONCE = 1024;
/** Nodes do not decide at the same instant, so one that is this far behind a peer still takes part in consensus. */
const USUAL_LAG_HEIGHTS = 1;

/** A node that runs on another thread, behind a `NodeService`. */
export class RemoteNode extends EventEmitter implements NodeView {
  oldest = 1;
  height = 0;
  private port: MessagePort | undefined;
  private refs = 0;
  private readonly unanswered = new Map<number, Unanswered>();
  private readonly applicationCalls = this.singleCalls(SHARES.application);
  private readonly reads = this.singleCalls(SHARES.read);
  private readonly submissions = new CallQueue<Uint8Array, Admission>({
    share: SHARES.submit,
    mostAtOnce: MOST_SUBMITTED_AT_ONCE,
    serve: async (txs) => {
      const { value, ...cost } = await this.send({ call: "submit", args: [packTxs(txs)] });
      return { answers: value as Admission[], ...cost };
    },
  });

  constructor(
    readonly id: NodeId,
    readonly chain: ChainInfo,
    readonly position: Readonly<Position>,
    readonly peers: () => Promise<readonly NodeId[]>,
    private readonly positionOf: (peer: NodeId) => Readonly<Position>,
  ) {
    super();
  }

  get up(): boolean {
    return this.port !== undefined;
  }

  /** Call at each start of the node. It is up until the port closes. */
  connect(port: MessagePort): void {
    this.disconnect();
    this.port = port;
    port.on("message", (message: FromNode) => this.hear(message));
    port.on("messageerror", () => this.failQuery("the answer"));
    port.on("close", () => this.port === port && this.disconnect());
    this.emit("up");
  }

  status() {
    return this.ask(this.reads, "status", []);
  }

  async catchingUp(): Promise<boolean> {
    const isAhead = (peer: NodeId) => this.positionOf(peer).height > this.position.height + USUAL_LAG_HEIGHTS;
    // Finding out which peers can be reached costs a message, which a node that is level is spared.
    return [...this.chain.powers.keys()].some(isAhead) && (await this.peers()).some(isAhead);
  }

  blocks(from: number, to: number) {
    return this.ask(this.reads, "blocks", [from, to]);
  }

  submit(tx: Uint8Array) {
    return this.submissions.call(tx, tx.length);
  }

  check(tx: Uint8Array) {
    // Copied, because posting a view would take its whole buffer across threads.
    return this.ask(this.applicationCalls, "check", [new Uint8Array(tx)], tx.length);
  }

  query(request: unknown, bytes = JSON.stringify(request)?.length ?? 0) {
    return this.ask(this.applicationCalls, "query", [request], bytes);
  }

  async waitingTxs(limit: number): Promise<WaitingTxs> {
    const waiting = await this.ask(this.reads, "waitingTxs", [limit]);
    return { ...waiting, txs: unpackTxs(waiting.txs) };
  }

  private singleCalls(share: number): CallQueue<SingleCall, unknown> {
    return new CallQueue<SingleCall, unknown>({
      share,
      mostAtOnce: 1,
      serve: async ([call]) => {
        const { value, ...cost } = await this.send(call as SingleCall);
        return { answers: [value], ...cost };
      },
    });
  }

  private ask<Name extends CallName>(
    queue: CallQueue<SingleCall, unknown>,
    call: Name,
    args: Parameters<NodeCalls[Name]>,
    bytes = 0,
  ): Promise<Answered<Name>["value"]> {
    return queue.call({ call, args }, bytes) as Promise<Answered<Name>["value"]>;
  }

  private send(call: SingleCall): Promise<Answered<CallName>> {
    return new Promise((resolve, reject) => {
      if (!this.port) throw this.isDown();
      const ref = ++this.refs;
      this.port.postMessage({ ref, ...call } satisfies ToNode);
      this.unanswered.set(ref, { call: call.call, resolve, reject });
    });
  }

  private hear(message: FromNode): void {
    if (message.type === "answer") {
      this.unanswered.get(message.ref)?.resolve(message as never);
      this.unanswered.delete(message.ref);
    } else if (message.type === "decided") {
      this.oldest = message.oldest;
      this.height = message.height;
      this.emit("decided", message.height);
    } else if (message.type === "unreadable") this.failQuery("the query");
    else if (message.type === "forgotten") this.emit("forgotten", unpackTxs(message.txs));
    else this.emit("refused", message.tx, message.reason);
  }

  /**
   * A value can be shallow enough to send and yet too deep to receive. Only a query carries values of any shape, and
   * only one is under way. If it were left unanswered, so would be every later one.
   */
  private failQuery(culprit: string): void {
    for (const [ref, { call, reject }] of this.unanswered) {
      if (call !== "query") continue;
      this.unanswered.delete(ref);
      reject(new InputError(`${culprit} is nested too deeply to pass between threads. Flatten it.`));
    }
  }

  private disconnect(): void {
    if (!this.port) return;
    this.port.close();
    this.port = undefined;
    for (const { reject } of this.unanswered.values()) reject(this.isDown());
    this.unanswered.clear();
    this.emit("down");
  }

  private isDown(): Unavailable {
    return new Unavailable(`node ${this.id} is down`);
  }
}
