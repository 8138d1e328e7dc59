import type { MessagePort } from "node:worker_threads";
import type { GuardedApp } from "../app/guard.js";
import { type Awaitable, andThen } from "../base/awaitable.js";
import { endThread } from "../base/errors.js";
import { asBuffer } from "../crypto/backend.js";
import type { Chain } from "../replica/chain.js";
import type { Decision } from "../replica/interfaces.js";
import { MEMPOOL_FULL } from "../replica/mempool/backlog.js";
import type { Replica } from "../replica/replica.js";
import type { Store } from "../store/store.js";
import { packTxs, unpackTxs } from "../wire/packed.js";
import type { CallName, FromNode, NodeCalls, ToNode } from "./node-messages.js";
import type { Admission, StoredBlock } from "./node-view.js";
import { firstBlockful, Repeats } from "./repeats.js";

/** One read of the store ends once it has this much, so that it never holds up consensus for long. */
const [MOST_READ_BLOCKS, MOST_READ_BYTES] = [64, 2 ** 20];

export interface ServedNode {
  readonly replica: Replica;
  readonly chain: Chain;
  readonly store: Store;
  readonly app: GuardedApp;
}

/** Hears of each transaction that is given to the replica, and then of its fate. */
export interface SubmissionObserver {
  submitted(txs: readonly Uint8Array[]): void;
  refused(count: number): void;
  /** A jump to a snapshot has hidden the fate of this many. */
  skipped(count: number): void;
  /** These are the same objects that were submitted. */
  applied(txs: readonly Uint8Array[], decision: Decision): void;
}

type Handlers = {
  [Name in CallName]: (...args: Parameters<NodeCalls[Name]>) => Awaitable<ReturnType<NodeCalls[Name]>>;
};

/** Answers a `RemoteNode`. It is the only part of the server that runs on the validator's thread. */
export class NodeService {
  private announced = { oldest: 0, height: -1 };
  private readonly repeats: Repeats;
  private readonly handlers: Handlers;

  constructor(
    private readonly node: ServedNode,
    private readonly port: MessagePort,
    private readonly observer?: SubmissionObserver,
  ) {
    const { replica, chain, store, app } = node;
    this.repeats = new Repeats(replica, store);
    this.handlers = {
      status: () => ({
        oldest: store.oldest,
        latest: store.latest,
        id: chain.head.id,
        stateHash: chain.head.stateHash,
      }),
      blocks: (from, to) => this.read(from, to),
      submit: (txs) => this.submit(unpackTxs(txs)),
      check: (tx) => andThen(chain.check([asBuffer(tx)]), ([reason]) => reason),
      query: (request) =>
        andThen(app.query(request, chain.head.height), (result) => ({ ...result, height: chain.head.height })),
      waitingTxs(limit) {
        const waiting = replica.waitingTxs(limit);
        return { ...waiting, txs: packTxs(firstBlockful(waiting.txs)) };
      },
    };
    replica.onApplied = (txs, decision) => observer?.applied(txs, decision);
    replica.onSkipped = (count, forgotten) => {
      observer?.skipped(count);
      if (forgotten.length > 0) this.tell({ type: "forgotten", txs: packTxs(forgotten) });
    };
    replica.onRefused = (tx, reason) => {
      observer?.refused(1);
      this.tell({ type: "refused", tx: new Uint8Array(tx), reason });
    };
    port.on("message", (request: ToNode) => this.answer(request).catch(endThread));
    port.on("messageerror", () => this.tell({ type: "unreadable" }));
    this.announce();
  }

  /** Call whenever the store may have changed. A block is on disk before any client is told of it. */
  announce(): void {
    const { store } = this.node;
    if (store.latest === this.announced.height && store.oldest === this.announced.oldest) return;
    store.sync();
    this.announced = { oldest: store.oldest, height: store.latest };
    this.tell({ type: "decided", ...this.announced });
    const abandoned = this.repeats.release();
    if (abandoned.length > 0) this.submitAbandoned(abandoned).catch(endThread);
  }

  private async submitAbandoned(txs: readonly Buffer[]): Promise<void> {
    const reasons = await this.submitFresh(txs);
    for (const [index, tx] of txs.entries()) {
      const reason = reasons[index];
      if (reason?.startsWith(MEMPOOL_FULL)) this.repeats.holdAgain(tx);
      else if (reason !== undefined) this.tell({ type: "refused", tx: new Uint8Array(tx), reason });
    }
  }

  private async answer({ ref, call, args }: ToNode): Promise<void> {
    const before = performance.eventLoopUtilization();
    const handle = this.handlers[call] as (...given: readonly unknown[]) => unknown;
    const value = await handle(...args);
    const { active, idle } = performance.eventLoopUtilization(before);
    this.announce();
    this.tell({ type: "answer", ref, value, busyMs: active + idle, activeMs: active });
  }

  private submit(txs: readonly Buffer[]): Awaitable<Admission[]> {
    const repeated = this.repeats.hold(txs);
    // Copied, or one transaction that waits for long would keep its whole batch in memory.
    const fresh = txs.filter((tx) => !repeated.has(tx)).map((tx) => Buffer.from(tx));
    return andThen(this.submitFresh(fresh), (reasons) => {
      let next = 0;
      return txs.map((tx) => (repeated.has(tx) ? { outcome: "repeated" } : admissionOf(reasons[next++])));
    });
  }

  private submitFresh(txs: readonly Buffer[]): Awaitable<(string | undefined)[]> {
    this.observer?.submitted(txs);
    return andThen(this.node.replica.submit(txs), (reasons) => {
      const refused = reasons.filter((reason) => reason !== undefined).length;
      if (refused > 0) this.observer?.refused(refused);
      return reasons;
    });
  }

  private read(from: number, to: number): StoredBlock[] {
    const { store } = this.node;
    const blocks: StoredBlock[] = [];
    let bytes = 0;
    for (let height = Math.max(from, store.oldest); height <= to; height++) {
      const commit = blocks.length < MOST_READ_BLOCKS && bytes < MOST_READ_BYTES && store.commit(height);
      if (!commit) break;
      // Copied, because posting a view would take its whole buffer across threads.
      const [block, certificate] = [new Uint8Array(commit.block), new Uint8Array(commit.certificate)];
      blocks.push({ ...commit, block, certificate, stateAfter: height === store.latest ? store.stateHash : undefined });
      bytes += block.length;
    }
    return blocks;
  }

  private tell(message: FromNode): void {
    this.port.postMessage(message);
  }
}

function admissionOf(reason: string | undefined): Admission {
  if (reason === undefined) return { outcome: "accepted" };
  return { outcome: reason.startsWith(MEMPOOL_FULL) ? "noRoom" : "refused", reason };
}
