import type { Tx } from "../../wire/block.js";
import type { Lane } from "./lane.js";
import type { Offer, OfferedTx } from "./offer.js";

/** What the application's choice says about the transactions that it did not take. */
export interface LeftOut {
  /** Those that it has turned down. The others are only waiting their turn. */
  readonly passedOver: readonly OfferedTx[];
  /** One of those from each bundle that has no member waiting its turn. */
  readonly spent: readonly OfferedTx[];
  /** Whether it turned down all that some lane offered. */
  readonly blocksLane: boolean;
}

export const NOTHING_LEFT_OUT: LeftOut = { passedOver: [], spent: [], blocksLane: false };

/**
 * Each lane is judged by itself, so that a faulty peer's transactions change nothing for another's. One is passed over
 * if a later one of its lane was taken. A lane of which none was taken is passed over whole, if it was offered before
 * anything was taken.
 */
export function leftOutOf({ txs: offered, more }: Offer, chosen: readonly Tx[]): LeftOut {
  if (chosen === offered) return NOTHING_LEFT_OUT;
  const taken = new Set(chosen);
  const firstTaken = offered.findIndex((tx) => taken.has(tx));
  const turnedDownBefore = new Map<Lane, number>();
  for (const [index, tx] of offered.entries()) {
    const hadFirstChoice = firstTaken < 0 || index < firstTaken;
    if (taken.has(tx)) turnedDownBefore.set(tx.lane, index);
    else if (hadFirstChoice && !turnedDownBefore.has(tx.lane)) turnedDownBefore.set(tx.lane, Infinity);
  }

  const passedOver: OfferedTx[] = [];
  const waiting = new Set<string | undefined>();
  for (const [index, tx] of offered.entries()) {
    if (taken.has(tx)) continue;
    if (index < (turnedDownBefore.get(tx.lane) ?? 0)) passedOver.push(tx);
    else waiting.add(tx.id);
  }
  // The offer may have ended inside its last bundle.
  if (more && offered[0]?.id !== offered.at(-1)?.id) waiting.add(offered.at(-1)?.id);
  const spent = new Map(passedOver.filter(({ id }) => !waiting.has(id)).map((tx) => [tx.id, tx]));
  return { passedOver, spent: [...spent.values()], blocksLane: [...turnedDownBefore.values()].includes(Infinity) };
}
