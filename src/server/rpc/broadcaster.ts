import { LIMITS } from "../../base/limits.js";
import type { BlockFeed, Gap } from "../blocks/block-feed.js";
import { txHash } from "../blocks/block-reader.js";
import { SERVER_LIMITS } from "../limits.js";
import { type NodeView, Unavailable } from "../node-view.js";
import { RecentHashes } from "./recent-hashes.js";

export type Fate = { readonly height: number } | { readonly refusal: string };

/** CometBFT's default `cache_size`. */
const REMEMBERED_TXS = 10_000;
/** If the feed is further behind than this, a submission does not wait to learn what the last blocks held. */
const MOST_AWAITED_BLOCKS = 8;
/** After a gap, this many of the mempool's transactions are searched for those that clients wait for. */
const MOST_SEARCHED_TXS = 10_000;
const REPEATED = "tx already exists in cache";

/**
 * Submits transactions to one node. To a replica, equal bytes are two transactions. To CometBFT's clients they are one,
 * which they may safely send again, so this remembers the latest that the node has taken or applied, and refuses those.
 */
export class Broadcaster {
  private readonly recent = new RecentHashes(REMEMBERED_TXS);
  private readonly waiters = new Map<string, (fate: Fate | Error) => void>();
  /** The waiters whose transactions the node has taken. */
  private readonly accepted = new Set<string>();

  constructor(
    private readonly node: NodeView,
    private readonly feed: BlockFeed,
  ) {
    feed.onBlock(({ height, txHashes }) => {
      for (const hash of txHashes) {
        this.recent.add(hash);
        this.waiters.get(hash)?.({ height });
      }
    });
    feed.onGap((gap) => void this.giveUpSkipped(gap));
    node.on("refused", (tx, refusal) => {
      const hash = txHash(tx);
      this.recent.delete(hash);
      this.waiters.get(hash)?.({ refusal });
    });
    node.on("forgotten", (txs) => {
      for (const tx of txs) this.recent.delete(txHash(tx));
    });
    // What the node had not passed on is lost, and must be welcome again.
    node.on("down", () => {
      this.recent.clear();
      for (const settle of this.waiters.values()) settle(new Unavailable(`node ${node.id} is down`));
    });
  }

  /** Resolves with the application's reason for refusing, if any. Throws if the transaction is repeated or finds no room. */
  async submit(tx: Uint8Array, hash: string): Promise<string | undefined> {
    await this.claim(tx, hash);
    return this.send(tx, hash);
  }

  /** Resolves once the node has applied and flushed the transaction's block, or has refused it for good. */
  async commit(tx: Uint8Array, hash: string): Promise<Fate> {
    await this.claim(tx, hash);
    let settle!: (fate: Fate | Error) => void;
    const settled = new Promise<Fate | Error>((resolve) => {
      settle = resolve;
    });
    const timeOut = () => settle(new Error("timed out waiting for tx to be included in a block"));
    const timer = setTimeout(timeOut, SERVER_LIMITS.answerMs);
    this.waiters.set(hash, settle);
    try {
      const refusal = await this.send(tx, hash);
      if (refusal === undefined) this.accepted.add(hash);
      const fate = refusal === undefined ? await settled : { refusal };
      if (fate instanceof Error) throw fate;
      return fate;
    } finally {
      clearTimeout(timer);
      this.waiters.delete(hash);
      this.accepted.delete(hash);
    }
  }

  /** A transaction that is neither in the mempool nor in a block after the gap will never be seen at this node. */
  private async giveUpSkipped({ from, to }: Gap): Promise<void> {
    const { node, feed } = this;
    const unsettled = new Map([...this.accepted].map((hash) => [hash, this.waiters.get(hash)]));
    if (unsettled.size === 0) return;
    const waiting = await node.waitingTxs(MOST_SEARCHED_TXS).catch(() => undefined);
    for (const tx of waiting?.txs ?? []) unsettled.delete(txHash(tx));
    await feed.reached(node.height);
    const why = `node ${node.id} skipped heights ${from} to ${to}, which may have applied the tx. Look for its hash at another node.`;
    for (const settle of unsettled.values()) settle?.(new Error(why));
  }

  private async claim(tx: Uint8Array, hash: string): Promise<void> {
    const { node, feed } = this;
    if (tx.length > LIMITS.txBytes)
      throw new Error(`Tx too large. Max size is ${LIMITS.txBytes}, but got ${tx.length}`);
    if (node.height - feed.height <= MOST_AWAITED_BLOCKS) await feed.reached(node.height);
    if (this.recent.has(hash) || this.waiters.has(hash)) throw new Error(REPEATED);
    this.recent.add(hash);
  }

  private async send(tx: Uint8Array, hash: string): Promise<string | undefined> {
    const admission = await this.node.submit(tx).catch((error) => {
      this.recent.delete(hash);
      throw error;
    });
    if (admission.outcome === "accepted") return undefined;
    this.recent.delete(hash);
    if (admission.outcome === "refused") return admission.reason;
    throw new Error(admission.outcome === "repeated" ? REPEATED : admission.reason);
  }
}
