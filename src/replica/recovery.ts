import { isDeepStrictEqual } from "node:util";
import { InputError, messageOf } from "../base/errors.js";
import type { NodeId } from "../consensus/types.js";
import type { SnapshotInfo, Store } from "../store/store.js";
import type { Chain } from "./chain.js";
import type { Observer } from "./interfaces.js";
import type { SnapshotKeeper } from "./sync/snapshot-keeper.js";

const USE_ITS_APP = "Use the app that made this chain, with the same appOptions";
const USE_A_COPY = "Restore the directory from a copy, or use another --data-dir.";

export interface RecoveryOptions {
  readonly self: NodeId;
  readonly store: Store;
  readonly chain: Chain;
  readonly snapshots: SnapshotKeeper;
  readonly observer: Pick<Observer, "decided" | "jumped">;
}

/**
 * Brings a new application to the store's last height, from a snapshot if it can, and refuses one that does not reach
 * every stored state from there on. It writes nothing. Blocks above `reportedHeight` go to the observer.
 */
export async function replayStore(options: RecoveryOptions, reportedHeight: number): Promise<void> {
  const { self, store, chain, snapshots, observer } = options;
  const mismatch = () =>
    new InputError(
      `node ${self}'s application does not reach the stored state at height ${chain.head.height}. ${USE_ITS_APP}, and make sure that it is deterministic.`,
    );
  await snapshots.prepare();
  await restoreSnapshot(options);
  if (chain.head.height > reportedHeight) observer.jumped(chain.head);
  if (chain.head.height === store.latest && !reachedLastState(options)) throw mismatch();
  for (let height = chain.head.height + 1; height <= store.latest; height++) {
    const commit = store.commit(height);
    if (!commit) throw new InputError(`node ${self}'s log is damaged or missing at height ${height}. ${USE_A_COPY}`);
    const block = chain.parse(commit.block);
    if (!block || block.stateHash !== chain.stateNamedBy(block)) throw mismatch();
    const decision = await chain.apply(commit, block, null);
    if (height === store.latest && !reachedLastState(options)) throw mismatch();
    if (height > reportedHeight) observer.decided(decision);
  }
}

/** Restores the best snapshot that is whole. Without one, the log must start at height 1. */
async function restoreSnapshot(options: RecoveryOptions): Promise<void> {
  const { self, store, snapshots } = options;
  for (const { height } of usableSnapshots(options)) {
    const bytes = store.snapshotBytes(height);
    if (!bytes) continue;
    try {
      // A store in memory gives its own bytes, which the application may keep and change.
      return await snapshots.restore(Buffer.from(bytes));
    } catch (error) {
      throw new InputError(`${messageOf(error)}. ${USE_ITS_APP}.`);
    }
  }
  if (store.oldest === 1) return;
  const problem = snapshots.maker
    ? `its snapshots are damaged or missing. ${USE_A_COPY}`
    : `its application cannot restore a snapshot. ${USE_ITS_APP}, and keep its snapshot and restore methods.`;
  throw new InputError(`node ${self}'s log is pruned below height ${store.oldest}, and ${problem}`);
}

/**
 * Best first. `restore` would hide that an application leads to other states than the stored ones, so a snapshot is
 * trusted only to the application that took it. Any other must replay as much as the log still has.
 */
function usableSnapshots({ self, store, snapshots: { maker } }: RecoveryOptions): readonly SnapshotInfo[] {
  if (!maker) return [];
  const own = store.snapshots.filter((snapshot) => isDeepStrictEqual(snapshot.maker, maker));
  if (store.oldest === 1) return own.toReversed();
  const newest = store.snapshots.at(-1)?.maker ?? maker;
  const refuse = (what: string) =>
    new InputError(`node ${self}'s log is pruned, and its snapshots were taken ${what}. ${USE_ITS_APP}.`);
  if (newest.options !== maker.options) throw refuse("with other appOptions");
  if (newest.code !== maker.code && newest.genesis !== maker.genesis)
    throw refuse("by an application that starts in another state");
  return [...own.toReversed(), ...store.snapshots.filter((snapshot) => !own.includes(snapshot))];
}

/**
 * Checks the state after the last block, which no later block names. A commit of store format 1 does not record it,
 * but an undecided block that this node voted for names it too.
 */
function reachedLastState({ self, store, chain }: RecoveryOptions): boolean {
  if (store.stateHash !== undefined) return store.stateHash === chain.head.stateHash;
  const messages = store.signing()?.messages ?? [];
  const votes = messages.filter(({ type, from }) => type !== "proposal" && from === self);
  return messages.every((message) => {
    if (message.type !== "proposal" || !message.block || !votes.some(({ id }) => id === message.id)) return true;
    const block = chain.parse(message.block);
    return !block || block.stateHash === chain.stateNamedBy(block);
  });
}
