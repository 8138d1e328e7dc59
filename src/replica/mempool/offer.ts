import { LIMITS } from "../../base/limits.js";
import { type BundledTx, HEADER_BYTES, MOST_LABELS, TX_OVERHEAD_BYTES, WITHDRAWAL_BYTES } from "../../wire/block.js";
import { listMembers } from "../../wire/bundle.js";
import { isLive, type Settlement } from "./exactly-once.js";
import type { Lane, LaneEntry } from "./lane.js";

/** Withdrawals go first in a block, and leave room for bundles. */
export const MOST_OFFERED_WITHDRAWALS = MOST_LABELS / 4;

export interface OfferedTx extends BundledTx {
  readonly id: string;
}

/** The most that the next block can hold. */
export interface Offer {
  readonly txs: readonly OfferedTx[];
  readonly withdrawals: readonly Uint8Array[];
  /** Whether more is waiting behind it. */
  readonly more: boolean;
}

/**
 * Takes a bundle from the front of each lane in turn, so that no source can crowd out another.
 * `parent` is what the block before will settle, if the chain with this `labelCount` has yet to apply it.
 */
export function offerFrom(lanes: readonly Lane[], mostTxs: number, labelCount: number, parent: Settlement): Offer {
  const inParent = new Map(parent.applied.map(({ id, members }) => [id, members]));
  const latestCount = labelCount + parent.applied.length + parent.withdrawn.length;
  const closed = new Set(parent.withdrawn);
  const withdrawals: Uint8Array[] = [];
  for (const [nonce, secret] of inTurn(lanes.map((lane) => lane.withdrawals.entries()))) {
    if (!closed.has(nonce) && withdrawals.length < MOST_OFFERED_WITHDRAWALS) withdrawals.push(secret);
    closed.add(nonce);
  }

  const txs: OfferedTx[] = [];
  // A faulty peer can pass on another's bundle, which is then in two lanes.
  const taken = new Set<string>();
  let size = HEADER_BYTES + withdrawals.length * WITHDRAWAL_BYTES;
  let more = false;

  /** A lane ends at its first bundle that does not fit, so that its order is kept. */
  function* fitting(lane: Lane): Generator<[LaneEntry, number[]]> {
    for (const entry of lane.queue.values()) {
      const { id, bundle, waiting, unwanted } = entry;
      const members = listMembers(waiting & ~unwanted & ~(inParent.get(id) ?? 0));
      if (members.length === 0 || taken.has(id) || (closed.size > 0 && closed.has(bundle.nonce))) continue;
      if (!isLive(bundle, labelCount) || !isLive(bundle, latestCount)) continue;
      const added = bundle.bytes.length + members.length * TX_OVERHEAD_BYTES;
      if (size + added > LIMITS.blockBytes || withdrawals.length + taken.size === MOST_LABELS) {
        more = true;
        return;
      }
      size += added;
      taken.add(id);
      yield [entry, members];
    }
  }

  for (const [{ id, bundle }, members] of inTurn(lanes.map(fitting))) {
    for (const member of members) {
      if (txs.length === mostTxs) return { txs, withdrawals, more: true };
      txs.push({ id, bundle, member });
    }
  }
  return { txs, withdrawals, more };
}

function* inTurn<T>(sources: readonly Iterator<T>[]): Generator<T> {
  const open = new Set(sources);
  while (open.size > 0) {
    for (const source of open) {
      const next = source.next();
      if (next.done) open.delete(source);
      else yield next.value;
    }
  }
}
