/** A spoiler is a transaction that passed `check`, yet makes a block invalid. This finds them by bisection. */

import type { Awaitable } from "../base/awaitable.js";
import type { Lane } from "./mempool/lane.js";
import type { OfferedTx } from "./mempool/offer.js";

/** The round's timer is running. */
const MOST_BISECTIONS = 8;

export interface SpoilerSearch<Draft> {
  check(txs: readonly Uint8Array[]): Awaitable<readonly (string | undefined)[]>;
  /** A valid draft, or why these transactions do not make one. */
  attempt(txs: readonly OfferedTx[]): Awaitable<Draft | string>;
  /** It is not called for one that fails only beside another, which may be good in a later block. */
  spoilsAlone(tx: OfferedTx, fault: string): void;
  /** A peer's transactions pass their checks, and still make an invalid block. */
  laneSpoils(lane: Lane): void;
}

/** `offered` is from one lane and makes no valid block, and `fallback` is one. Gives the fullest valid draft that it finds. */
export async function dropSpoilers<Draft extends object>(
  offered: readonly OfferedTx[],
  fallback: Draft,
  search: SpoilerSearch<Draft>,
): Promise<Draft & { firstUntried?: OfferedTx | undefined }> {
  // Any number may have gone stale since they were checked, and checking again is the quickest way to find those.
  const reasons = await search.check(offered.map(({ bundle, member }) => bundle.tx(member)));
  let candidates = offered.filter((_, index) => reasons[index] === undefined);
  if (candidates.length < offered.length) {
    const checked = await search.attempt(candidates);
    if (typeof checked !== "string") return checked;
  }

  // A faulty peer may have any number of them. Its lane is blamed first, since the search may outlast the height.
  const lane = candidates[0]?.lane;
  if (lane && !lane.isTrusted) search.laneSpoils(lane);

  let best = fallback;
  let good = 0;
  for (let left = MOST_BISECTIONS; left > 0; left--) {
    // The first `good` candidates make a valid block, and the first `bad` do not.
    for (let bad = candidates.length; bad - good > 1; ) {
      const middle = (good + bad) >> 1;
      const draft = await search.attempt(candidates.slice(0, middle));
      if (typeof draft === "string") bad = middle;
      else [good, best] = [middle, draft];
    }
    const suspect = candidates[good];
    if (!suspect) break;
    const alone = await search.attempt([suspect]);
    if (typeof alone === "string") search.spoilsAlone(suspect, alone);
    candidates = candidates.toSpliced(good, 1);
    if (!suspect.lane.isTrusted) break;
    const rest = await search.attempt(candidates);
    if (typeof rest !== "string") return rest;
  }
  return { ...best, firstUntried: candidates[good] };
}
