import type { CoreState } from "../consensus/types.js";
import type { Commit, Signed, SignedProposal } from "../wire/messages.js";

/** What a node needs in order to resume the height after its last commit. */
export interface SigningState {
  readonly state: CoreState;
  /** Its own messages, and the blocks and votes behind them. */
  readonly messages: readonly Signed[];
}

/** One node's chain. Saves take effect at once, and survive a crash after `sync`. A failed write throws. */
export interface Store {
  /** False if a restart loses everything, so that saving signing state would be wasted work. */
  readonly durable: boolean;
  /** The heights held are `oldest` to `latest`; 1 and 0 when there are none. */
  readonly oldest: number;
  readonly latest: number;
  /** The application's state after block `latest`, if the store has kept it. */
  readonly stateHash: string | undefined;
  commit(height: number): Commit | undefined;
  /** The last state saved since the last commit, with all the messages saved since then. */
  signing(): SigningState | undefined;
  saveSigning(update: SigningState): void;
  /** The last proposal that was saved ahead of its height. It outlasts the commit of its parent. */
  earlyProposal(): SignedProposal | undefined;
  saveEarlyProposal(proposal: SignedProposal): void;
  /** Call once the block is applied, so that a block is never stored without the state that it leads to. */
  saveCommit(commit: Commit, stateHash: string): void;
  sync(): void;
}

export function mergeSigning(before: SigningState | undefined, update: SigningState): SigningState {
  return before ? { state: update.state, messages: [...before.messages, ...update.messages] } : update;
}
