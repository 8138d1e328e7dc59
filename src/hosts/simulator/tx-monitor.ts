import type { Violation } from "../../coordinator/result.js";
import { asBuffer } from "../../crypto/backend.js";
import type { Store } from "../../store/store.js";
import { Block } from "../../wire/block.js";

/** It remembers between one and two times this many bytes of transactions, so that a long run takes bounded memory. */
const GENERATION_BYTES = 2 ** 24;

interface Sighting {
  readonly height: number;
  times: number;
  acknowledged: boolean;
}

/**
 * Holds the client's word against the bytes in the decided blocks, knowing nothing of bundles: what the client calls
 * applied must be in that block, and in no other. It needs a load whose transactions all differ.
 */
export class TxMonitor {
  private recent = new Map<string, Sighting>();
  private older = new Map<string, Sighting>();
  /** The blocks that a node has stored, and that the coordinator has yet to hear of. */
  private readonly unreported = new Map<number, Uint8Array>();
  private readonly stores = new WeakSet<Store>();
  private reportedHeight = 0;

  constructor(
    private readonly txSize: number,
    private readonly violated: (violation: Violation) => void,
  ) {}

  /** Makes the store of a correct node show this monitor each block that it saves. */
  watched(store: Store): Store {
    // A disk outlives its node, so it comes here again at each restart.
    if (this.stores.has(store)) return store;
    this.stores.add(store);
    const save = store.saveCommit.bind(store);
    store.saveCommit = (commit, stateHash) => {
      if (commit.height > this.reportedHeight) this.unreported.set(commit.height, commit.block);
      save(commit, stateHash);
    };
    return store;
  }

  /** Call for each height in order, with the transactions that the client takes to be applied there. */
  acknowledged(height: number, txs: readonly Uint8Array[]): void {
    const fail = (what: string) =>
      this.violated({ invariant: "exactlyOnce", height, message: `at height ${height}, a transaction ${what}` });
    const block = Block.parse(this.unreported.get(height) ?? new Uint8Array(0));
    this.unreported.delete(height);
    this.reportedHeight = height;
    if (this.recent.size * this.txSize > GENERATION_BYTES) [this.older, this.recent] = [this.recent, new Map()];

    for (const tx of block?.txs() ?? []) {
      if (tx.length !== this.txSize) continue;
      const before = this.sightingOf(tx);
      if (!before) this.recent.set(keyOf(tx), { height, times: 1, acknowledged: false });
      else if (++before.times > 1 && before.acknowledged) fail(`of height ${before.height} was applied again`);
    }
    for (const tx of txs) {
      const sighting = this.sightingOf(tx);
      if (!sighting) fail("was acknowledged whose bytes are in no block");
      else if (sighting.times > 1 || sighting.height !== height)
        fail("was acknowledged that is in the chain twice, or elsewhere");
      else sighting.acknowledged = true;
    }
  }

  private sightingOf(tx: Uint8Array): Sighting | undefined {
    return this.recent.get(keyOf(tx)) ?? this.older.get(keyOf(tx));
  }
}

function keyOf(tx: Uint8Array): string {
  return asBuffer(tx).toString("latin1");
}
