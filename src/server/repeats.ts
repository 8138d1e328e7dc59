import { LIMITS } from "../base/limits.js";
import { mapKeyOf } from "../crypto/map-key.js";
import type { Replica } from "../replica/replica.js";
import type { Store } from "../store/store.js";
import { Block } from "../wire/block.js";

/** A mempool with more than this is too dear to search for repeats at each submission, and is left alone for a while. */
const [MOST_SEARCHED_TXS, SEARCH_PAUSE_MS] = [1000, 200];
/** How many heights a peer's copy has in which to be applied. */
const MOST_HELD_HEIGHTS = 100;

const keyOf = (tx: Uint8Array) => mapKeyOf(tx);

/**
 * Finds the submissions that a peer has passed on already, which the server has no other way to know of. That peer may
 * be faulty and never let its copy be applied, so each repeat is held until a block has those bytes.
 */
export class Repeats {
  private readonly held = new Map<string, { tx: Buffer; sinceHeight: number }>();
  private heldBytes = 0;
  private checkedHeight = 0;
  private nextSearchMs = 0;

  constructor(
    private readonly replica: Pick<Replica, "proposableTxs">,
    private readonly store: Pick<Store, "latest" | "commit">,
  ) {}

  /** Those of `txs` that are repeats. One that there is no room to hold is not among them. */
  hold(txs: readonly Buffer[]): Set<Buffer> {
    if (performance.now() < this.nextSearchMs) return new Set();
    const { known, isWhole } = this.search(txs);
    if (!isWhole) this.nextSearchMs = performance.now() + SEARCH_PAUSE_MS;
    if (this.held.size === 0) this.checkedHeight = this.store.latest;
    return new Set(known.size > 0 ? txs.filter((tx) => known.has(keyOf(tx)) && this.add(tx)) : []);
  }

  /** Call after each block. Gives up the held transactions whose copies have gone unapplied, to be submitted after all. */
  release(): Buffer[] {
    const { held, store } = this;
    while (held.size > 0 && this.checkedHeight < store.latest) {
      const commit = store.commit(++this.checkedHeight);
      // A block that a snapshot has skipped may have applied any of them.
      const applied = commit ? (Block.parse(commit.block)?.txs() ?? []).map(keyOf) : [...held.keys()];
      for (const key of applied) this.remove(key);
    }
    if (held.size === 0) return [];
    const { known, isWhole } = this.search([...held.values()].map(({ tx }) => tx));
    const abandoned = [...held].filter(
      ([key, { sinceHeight }]) => (isWhole && !known.has(key)) || store.latest - sinceHeight >= MOST_HELD_HEIGHTS,
    );
    for (const [key] of abandoned) this.remove(key);
    return abandoned.map(([, { tx }]) => tx);
  }

  /** For a released transaction that found the mempool full. */
  holdAgain(tx: Buffer): void {
    if (this.held.size === 0) this.checkedHeight = this.store.latest;
    this.add(tx);
  }

  /** The waiting transactions that have the length of one of these, and whether that is all of them. */
  private search(like: readonly Uint8Array[]): { known: Set<string>; isWhole: boolean } {
    const lengths = new Set(like.map(({ length }) => length));
    const txs = this.replica.proposableTxs(MOST_SEARCHED_TXS + 1);
    const alike = txs.filter(({ length }) => lengths.has(length));
    const searched = firstBlockful(alike);
    return {
      known: new Set(searched.map(keyOf)),
      isWhole: txs.length <= MOST_SEARCHED_TXS && searched.length === alike.length,
    };
  }

  private add(tx: Buffer): boolean {
    const key = keyOf(tx);
    if (this.held.has(key)) return true;
    if (this.held.size >= MOST_SEARCHED_TXS || this.heldBytes + tx.length > LIMITS.blockBytes) return false;
    // Copied, or it would keep its whole batch in memory.
    this.held.set(key, { tx: Buffer.from(tx), sinceHeight: this.store.latest });
    this.heldBytes += tx.length;
    return true;
  }

  private remove(key: string): void {
    this.heldBytes -= this.held.get(key)?.tx.length ?? 0;
    this.held.delete(key);
  }
}

export function firstBlockful(txs: readonly Uint8Array[]): Uint8Array[] {
  let bytes = 0;
  return txs.filter(({ length }) => {
    bytes += length;
    return bytes <= LIMITS.blockBytes;
  });
}
