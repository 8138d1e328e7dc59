import type { Tx } from "../../wire/block.js";
import type { Offer, OfferedTx } from "./offer.js";

/** What the application's choice from one lane says about the transactions that it did not take. */
export interface LeftOut {
  /** Those behind the last one that was taken are only waiting their turn, and are not among these. */
  readonly passedOver: readonly OfferedTx[];
  /** One of those from each bundle that has no member waiting its turn. */
  readonly spent: readonly OfferedTx[];
}

export const NOTHING_LEFT_OUT: LeftOut = { passedOver: [], spent: [] };

export function leftOutOf({ txs: offered, more }: Offer, chosen: readonly Tx[]): LeftOut {
  if (chosen === offered) return NOTHING_LEFT_OUT;
  const taken = new Set(chosen);
  const last = offered.findLastIndex((tx) => taken.has(tx));
  const end = last < 0 ? offered.length : last;
  const passedOver = offered.slice(0, end).filter((tx) => !taken.has(tx));
  const waiting = new Set<string | undefined>(offered.slice(end + 1).map(({ id }) => id));
  // The offer may have ended inside its last bundle.
  if (more && offered[0]?.id !== offered.at(-1)?.id) waiting.add(offered.at(-1)?.id);
  const spent = new Map(passedOver.filter(({ id }) => !waiting.has(id)).map((tx) => [tx.id, tx]));
  return { passedOver, spent: [...spent.values()] };
}

/** Whether `chosen` has every one of `wanted` that came from a mempool. The two may come from different offers. */
export function includesAll(chosen: readonly Tx[], wanted: readonly Tx[]): boolean {
  if (chosen === wanted) return true;
  const names = new Set(chosen.map(nameOf));
  return wanted.every((tx) => tx instanceof Uint8Array || names.has(nameOf(tx)));
}

function nameOf(tx: Tx): string | undefined {
  return tx instanceof Uint8Array ? undefined : `${(tx as OfferedTx).id} ${tx.member}`;
}
