import type { MessagePort } from "node:worker_threads";
import type { GuardedApp } from "../app/guard.js";
import { type Awaitable, andThen } from "../base/awaitable.js";
import { endThread } from "../base/errors.js";
import type { Chain } from "../replica/chain.js";
import type { Replica } from "../replica/replica.js";
import type { Store } from "../store/store.js";
import { packTxs, unpackTxs } from "../wire/packed.js";
import type { CallName, FromNode, NodeCalls, ToNode } from "./node-messages.js";
import type { StoredBlock } from "./node-view.js";

/** One read of the store ends once it has this much, so that it never holds up consensus for long. */
const [MOST_READ_BLOCKS, MOST_READ_BYTES] = [64, 2 ** 20];

export interface ServedNode {
  readonly replica: Replica;
  readonly chain: Chain;
  readonly store: Store;
  readonly app: GuardedApp;
}

type Handlers = {
  [Name in CallName]: (...args: Parameters<NodeCalls[Name]>) => Awaitable<ReturnType<NodeCalls[Name]>>;
};

/** Answers a `RemoteNode`. It is the only part of the server that runs on the validator's thread. */
export class NodeService {
  private announcedHeight = -1;
  private readonly handlers: Handlers;

  constructor(
    private readonly node: ServedNode,
    private readonly port: MessagePort,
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
      submit: (txs) =>
        andThen(replica.submit(unpackTxs(txs)), (reasons) =>
          reasons.map((reason) => (reason === undefined ? { outcome: "accepted" } : { outcome: "refused", reason })),
        ),
      check: (tx) => andThen(chain.check([Buffer.from(tx)]), ([reason]) => reason),
      query: (request) =>
        andThen(app.query(request, chain.head.height), (result) => ({ ...result, height: chain.head.height })),
      waitingTxs(limit) {
        const waiting = replica.waitingTxs(limit);
        return { ...waiting, txs: packTxs(waiting.txs) };
      },
    };
    replica.onRefused = (tx, reason) => this.tell({ type: "refused", tx: new Uint8Array(tx), reason });
    port.on("message", (request: ToNode) => this.answer(request).catch(endThread));
    this.announce();
  }

  /** Call whenever the store may have grown. A block is on disk before any client is told of it. */
  announce(): void {
    const { store } = this.node;
    if (store.latest === this.announcedHeight) return;
    store.sync();
    this.announcedHeight = store.latest;
    this.tell({ type: "decided", height: store.latest });
  }

  private async answer({ ref, call, args }: ToNode): Promise<void> {
    const startMs = performance.now();
    this.announce();
    const handle = this.handlers[call] as (...given: readonly unknown[]) => unknown;
    const value = await handle(...args);
    this.tell({ type: "answer", ref, value, busyMs: performance.now() - startMs });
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
