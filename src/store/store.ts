import type { CoreState } from "../consensus/types.js";
import type { Commit, Signed, SignedProposal, SnapshotName } from "../wire/messages.js";

/** What a node needs in order to resume the height after its last commit. */
export interface SigningState {
  readonly state: CoreState;
  /** Its own messages, and the blocks and votes behind them. */
  readonly messages: readonly Signed[];
}

/** The older is there in case the newer is damaged, and so that peers at different heights have one in common. */
export const KEPT_SNAPSHOTS = 2;

/** Hashes that tell whether a snapshot was taken by the application that now runs. */
export interface Maker {
  readonly code: string;
  readonly options: string;
  /** Of the application's snapshot before the first block. */
  readonly genesis: string;
}

export interface SnapshotInfo extends SnapshotName {
  /** The block at its height, and the state after it. */
  readonly id: string;
  readonly stateHash: string;
  readonly maker: Maker;
}

export interface Snapshot extends SnapshotInfo {
  readonly bytes: Uint8Array;
}

export interface Retention {
  /** The fewest blocks to keep. Without it, a store keeps as many as it has room for. */
  readonly blocks: number | undefined;
  /** A peer that is catching up still needs the blocks from this height on. */
  readonly heldFrom: number;
}

/** One node's chain. Saves take effect at once, and survive a crash after `sync`. A failed write throws. */
export interface Store {
  /** False if a restart loses everything, so that saving signing state would be wasted work. */
  readonly durable: boolean;
  /** The heights held are `oldest` to `latest`; `oldest` is `latest + 1` when there are none. */
  readonly oldest: number;
  readonly latest: number;
  /** The application's state after block `latest`, if the store has kept it. */
  readonly stateHash: string | undefined;
  /** Oldest first. */
  readonly snapshots: readonly SnapshotInfo[];
  /** `undefined` if the block is not held, or lies in a damaged file that the node did not need in order to start. */
  commit(height: number): Commit | undefined;
  /** The last state saved since the last commit, with all the messages saved since then. */
  signing(): SigningState | undefined;
  saveSigning(update: SigningState): void;
  /** The last proposal that was saved ahead of its height. It outlasts the commit of its parent. */
  earlyProposal(): SignedProposal | undefined;
  saveEarlyProposal(proposal: SignedProposal): void;
  /** Call once the block is applied, so that a block is never stored without the state that it leads to. */
  saveCommit(commit: Commit, stateHash: string): void;
  /** `undefined` if it is not held. One that turns out to be damaged is no longer held. */
  snapshotBytes(height: number): Uint8Array | undefined;
  /** For the height `latest`, before anything is signed at the next. It syncs, and then prunes. */
  saveSnapshot(snapshot: Snapshot, retention: Retention): void;
  /** Replaces the whole chain with a snapshot of a height above `latest`, and syncs. */
  jumpTo(snapshot: Snapshot): void;
  sync(): void;
}

/** The first block that must not be pruned. A node must be able to start even if its newest snapshot is damaged. */
export function firstNeeded({ latest, snapshots }: Store, { blocks = 0, heldFrom }: Retention): number {
  return Math.min((snapshots.at(-KEPT_SNAPSHOTS)?.height ?? 0) + 1, latest + 1 - blocks, heldFrom);
}

export function mergeSigning(before: SigningState | undefined, update: SigningState): SigningState {
  return before ? { state: update.state, messages: [...before.messages, ...update.messages] } : update;
}
