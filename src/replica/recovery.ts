import { InputError } from "../base/errors.js";
import type { NodeId } from "../consensus/types.js";
import type { Store } from "../store/store.js";
import type { Chain } from "./chain.js";
import type { Observer } from "./interfaces.js";

export interface RecoveryOptions {
  readonly self: NodeId;
  readonly store: Store;
  readonly chain: Chain;
  readonly observer: Pick<Observer, "decided">;
}

/**
 * Replays the store into a new application, and refuses one that does not reach every stored state. It writes nothing.
 * Blocks above `reportedHeight` go to the observer.
 */
export async function replayStore(options: RecoveryOptions, reportedHeight: number): Promise<void> {
  const { self, store, chain, observer } = options;
  const mismatch = () =>
    new InputError(
      `node ${self}'s application does not reach the stored state at height ${chain.head.height}. Use the app that made this chain, and make sure that it is deterministic.`,
    );
  for (let commit = store.commit(1); commit; commit = store.commit(commit.height + 1)) {
    const block = chain.parse(commit.block);
    if (!block || block.stateHash !== chain.stateNamedBy(block)) throw mismatch();
    const decision = await chain.apply(commit, block, null);
    if (commit.height === store.latest && !reachedLastState(options)) throw mismatch();
    if (commit.height > reportedHeight) observer.decided(decision);
  }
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
