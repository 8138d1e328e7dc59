import { LIMITS } from "../../base/limits.js";
import { type BundledTx, HEADER_BYTES, MOST_LABELS, TX_OVERHEAD_BYTES, WITHDRAWAL_BYTES } from "../../wire/block.js";
import { listMembers } from "../../wire/bundle.js";
import { type BundleMembers, isLive, type Settlement } from "./exactly-once.js";
import type { CheckedBatch, Lane } from "./lane.js";

/** Withdrawals go first in a block, and leave room for bundles. */
export const MOST_OFFERED_WITHDRAWALS = MOST_LABELS / 4;

export interface OfferedTx extends BundledTx {
  readonly id: string;
  readonly lane: Lane;
}

/** The most that the next block can hold. */
export interface Offer {
  readonly txs: readonly OfferedTx[];
  readonly withdrawals: readonly Uint8Array[];
  /** Whether more is waiting behind it. */
  readonly more: boolean;
}

/**
 * Takes from the fronts of the lanes in equal numbers, so that no source can crowd out another.
 * `parent` is what the block before will settle, if the chain with this `labelCount` has yet to apply it.
 * With `only`, the other lanes give just their withdrawals.
 */
export function offerFrom(
  lanes: readonly Lane[],
  mostTxs: number,
  labelCount: number,
  parent: Settlement,
  only?: Lane,
): Offer {
  const inParent = new Map(parent.applied.map(({ id, members }) => [id, members]));
  const latestCount = labelCount + parent.applied.length + parent.withdrawn.length;
  const closed = new Set(parent.withdrawn);
  const withdrawals: Uint8Array[] = [];
  for (const [nonce, secret] of evenly(
    lanes.map((lane) => lane.withdrawals.entries()),
    () => 1,
  )) {
    if (!closed.has(nonce) && withdrawals.length < MOST_OFFERED_WITHDRAWALS) withdrawals.push(secret);
    closed.add(nonce);
  }

  const txs: OfferedTx[] = [];
  // A faulty peer can pass on another's bundle, which is then in two lanes.
  const taken = new Set<string>();
  // Its copy must not be offered out of the client's order, or the application might pass it over.
  const trusted = lanes.filter(({ isTrusted }) => isTrusted);
  const isCopy = (lane: Lane, id: string) => !lane.isTrusted && trusted.some(({ queue }) => queue.get(id));
  let size = HEADER_BYTES + withdrawals.length * WITHDRAWAL_BYTES;
  let more = false;

  /** A lane ends at its first bundle that does not fit, so that its order is kept. */
  function* fitting(lane: Lane): Generator<OfferedTx[]> {
    let room = lane.limits.bytesInBlock;
    let checkMsLeft = lane.limits.checkMsInBlock;
    // A batch counts in full, since a peer could pad its slow transactions with quick ones that are never offered.
    const batches = new Set<CheckedBatch>();
    for (const { id, bundle, waiting, unwanted, batch } of lane.queue.values()) {
      if (!isLive(bundle, labelCount) || !isLive(bundle, latestCount)) continue;
      const members = listMembers(waiting & ~unwanted & ~(inParent.get(id) ?? 0));
      if (members.length === 0 || taken.has(id) || isCopy(lane, id)) continue;
      if (closed.size > 0 && closed.has(bundle.nonce)) continue;
      const added = bundle.bytes.length + members.length * TX_OVERHEAD_BYTES;
      const startsBatch = batch !== undefined && !batches.has(batch);
      const hasHadItsShare = room <= 0 || (startsBatch && checkMsLeft <= 0);
      if (hasHadItsShare || size + added > LIMITS.blockBytes || withdrawals.length + taken.size === MOST_LABELS) {
        more = true;
        return;
      }
      if (startsBatch) {
        batches.add(batch);
        checkMsLeft -= batch.ms;
      }
      size += added;
      room -= added;
      taken.add(id);
      yield members.map((member) => ({ id, lane, bundle, member }));
    }
  }

  for (const members of evenly((only ? [only] : lanes).map(fitting), ({ length }) => length)) {
    for (const tx of members) {
      if (txs.length === mostTxs) return { txs, withdrawals, more: true };
      txs.push(tx);
    }
  }
  return { txs, withdrawals, more };
}

/** Always takes from the first of the sources that have given the least weight. */
function* evenly<T>(sources: readonly Iterator<T>[], weightOf: (item: T) => number): Generator<T> {
  const open = sources.map((items) => ({ items, given: 0 }));
  while (open.length > 0) {
    const source = open.reduce((least, other) => (other.given < least.given ? other : least));
    const next = source.items.next();
    if (next.done) {
      open.splice(open.indexOf(source), 1);
    } else {
      source.given += weightOf(next.value);
      yield next.value;
    }
  }
}

export function byBundle(txs: readonly OfferedTx[]): BundleMembers[] {
  const sets = new Map<string, number>();
  for (const { id, member } of txs) sets.set(id, (sets.get(id) ?? 0) | (1 << member));
  return [...sets].map(([id, members]) => ({ id, members }));
}
