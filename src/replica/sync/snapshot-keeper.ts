import type { GuardedApp } from "../../app/guard.js";
import { type Awaitable, andThen } from "../../base/awaitable.js";
import { InputError } from "../../base/errors.js";
import type { Hash } from "../../crypto/backend.js";
import type { Maker, Store } from "../../store/store.js";
import { ZERO_HASH } from "../../wire/block.js";
import { tableOf } from "../../wire/snapshot-parts.js";
import type { Chain } from "../chain.js";
import type { Observer } from "../interfaces.js";
import { decodeSnapshot, encodeSnapshot } from "./snapshot-codec.js";
import type { FetchedSnapshot } from "./snapshot-fetcher.js";
import { isSnapshotDue, type SnapshotSettings } from "./snapshot-schedule.js";

export interface SnapshotKeeperOptions extends SnapshotSettings {
  readonly app: GuardedApp;
  /** What tells this application from another. Without it, only its state before the first block does. */
  readonly identifyApp?: (() => Omit<Maker, "genesis">) | undefined;
  readonly chain: Chain;
  readonly store: Store;
  readonly hash: Hash;
  readonly observer: Pick<Observer, "tookSnapshot" | "jumped" | "count">;
}

/** Moves the chain's state into the store's snapshots, and back. */
export class SnapshotKeeper {
  /** Known after `prepare`, and absent if the application cannot take snapshots or the node has no use for them. */
  maker: Maker | undefined;
  private stateBytes = 0;

  constructor(private readonly options: SnapshotKeeperOptions) {}

  /** Call before the first block is applied. A node that cannot restart takes snapshots only on request. */
  async prepare(): Promise<void> {
    const { app, identifyApp, store, hash, snapshotEvery, retainBlocks } = this.options;
    const setting = retainBlocks ? "retainBlocks" : snapshotEvery && "snapshotEvery";
    if (setting && !app.takesSnapshots)
      throw new InputError(
        `${setting} is set, but the application cannot take snapshots. Give it snapshot and restore methods, or remove ${setting}.`,
      );
    if (!app.takesSnapshots || !(setting || store.durable)) return;
    const genesis = await app.snapshot(0);
    const identity = identifyApp?.() ?? { code: ZERO_HASH, options: ZERO_HASH };
    this.maker = { ...identity, genesis: genesis ? hash(genesis) : ZERO_HASH };
  }

  /** Call after each block is stored, and before the next height opens. Blocks from `heldFrom()` on are not pruned. */
  takeIfDue(heldFrom: () => number): Awaitable<void> {
    const { maker, options } = this;
    const { chain, store, hash, observer, retainBlocks } = options;
    const { height, id, stateHash } = chain.head;
    if (!maker || height === 0 || !isSnapshotDue(height, chain.weight, this.stateBytes, options)) return;
    if (store.snapshots.at(-1)?.height === height) return;
    return andThen(chain.capture(), (state) => {
      if (!state) return;
      const bytes = encodeSnapshot(state);
      const name = { height, size: bytes.length, digest: hash(tableOf(bytes, hash)) };
      this.stateBytes = state.app.length;
      observer.tookSnapshot(name);
      store.saveSnapshot({ ...name, id, stateHash, maker, bytes }, { blocks: retainBlocks, heldFrom: heldFrom() });
    });
  }

  /** Brings the chain and the application to a snapshot's state. It writes nothing. */
  restore(bytes: Uint8Array): Awaitable<void> {
    const state = decodeSnapshot(bytes);
    this.stateBytes = state.app.length;
    return this.options.chain.restore(state);
  }

  /** The application goes first, so that the store keeps its own chain if the application refuses the snapshot. */
  jumpTo(snapshot: FetchedSnapshot): Awaitable<void> {
    const { maker } = this;
    const { chain, store, observer } = this.options;
    if (!maker) throw new Error("a node that takes no snapshots has fetched one");
    // The application gets a copy, since it may keep the bytes and change them.
    return andThen(this.restore(Buffer.from(snapshot.bytes)), () => {
      store.jumpTo({ ...snapshot, id: chain.head.id, stateHash: chain.head.stateHash, maker });
      observer.count("fetchedSnapshots");
      observer.jumped(chain.head);
    });
  }
}
