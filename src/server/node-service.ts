import type { MessagePort } from "node:worker_threads";
import type { GuardedApp } from "../app/guard.js";
import { type Awaitable, andThen } from "../base/awaitable.js";
import { endThread } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { asBuffer } from "../crypto/backend.js";
import type { Chain } from "../replica/chain.js";
import type { Decision } from "../replica/interfaces.js";
import { MEMPOOL_FULL } from "../replica/mempool/backlog.js";
import type { Replica } from "../replica/replica.js";
import type { Store } from "../store/store.js";
import { packTxs, unpackTxs } from "../wire/packed.js";
import type { CallName, FromNode, NodeCalls, ToNode } from "./node-messages.js";
import type { Admission, StoredBlock } from "./node-view.js";

/** One read of the store ends once it has this much, so that it never holds up consensus for long. */
const [MOST_READ_BLOCKS, MOST_READ_BYTES] = [64, 2 ** 20];
/** A mempool with more than this is too dear to search for repeats at each submission, and is left alone for a while. */
const [MOST_SEARCHED_TXS, SEARCH_PAUSE_MS] = [1000, 200];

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
  private nextSearchMs = 0;
  private readonly handlers: Handlers;

  constructor(
    private readonly node: ServedNode,
    private readonly port: MessagePort,
    private readonly observer?: SubmissionObserver,
  ) {
    const { replica, chain, store, app } = node;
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
    replica.onSkipped = (count) => observer?.skipped(count);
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
    const repeated = this.alreadyWaiting(txs);
    // Copied, or one transaction that waits for long would keep its whole batch in memory.
    const fresh = txs.filter((tx) => !repeated.has(tx)).map((tx) => Buffer.from(tx));
    this.observer?.submitted(fresh);
    return andThen(this.node.replica.submit(fresh), (reasons) => {
      const refused = reasons.filter((reason) => reason !== undefined).length;
      if (refused > 0) this.observer?.refused(refused);
      let next = 0;
      return txs.map((tx) => (repeated.has(tx) ? { outcome: "repeated" } : admissionOf(reasons[next++])));
    });
  }

  /** Finds the transactions that a peer has passed on, which the server has no other way to know of. */
  private alreadyWaiting(txs: readonly Buffer[]): Set<Buffer> {
    const repeated = new Set<Buffer>();
    if (performance.now() < this.nextSearchMs) return repeated;
    const waiting = this.node.replica.waitingTxs(MOST_SEARCHED_TXS);
    if (waiting.count > MOST_SEARCHED_TXS) this.nextSearchMs = performance.now() + SEARCH_PAUSE_MS;
    const lengths = new Set(txs.map(({ length }) => length));
    const candidates = firstBlockful(waiting.txs.filter(({ length }) => lengths.has(length)));
    const known = new Set(candidates.map((tx) => asBuffer(tx).toString("latin1")));
    if (known.size > 0) for (const tx of txs) if (known.has(tx.toString("latin1"))) repeated.add(tx);
    return repeated;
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

function firstBlockful(txs: readonly Uint8Array[]): Uint8Array[] {
  let bytes = 0;
  return txs.filter(({ length }) => {
    bytes += length;
    return bytes <= LIMITS.blockBytes;
  });
}
