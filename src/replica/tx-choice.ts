import type { GuardedApp } from "../app/guard.js";
import { type Awaitable, andThen } from "../base/awaitable.js";
import { mapKeyOf } from "../crypto/map-key.js";
import type { Tx } from "../wire/block.js";

/**
 * Lets the application's `getValue` choose among the offered transactions, of which it sees all but the last `sealBytes`.
 * What it returns that was not offered is its own. The result is `offered` itself if the application does not choose,
 * and `undefined` if it fails.
 */
export function chooseTxs(
  app: GuardedApp,
  offered: readonly Tx[],
  sealBytes: number,
  height: number,
  withinMs: number,
): Awaitable<readonly Tx[] | undefined> {
  if (!app.choosesTxs) return offered;
  // Each gets a view of its own, by which it is known again in the application's answer.
  const byView = new Map(offered.map((tx) => [viewOf(tx, sealBytes), tx]));
  return andThen(app.getValue([...byView.keys()], height, withinMs), (chosen) => {
    if (!chosen) return undefined;
    const known = chosen.map((view) => {
      const tx = byView.get(view);
      byView.delete(view);
      return tx;
    });
    if (!known.includes(undefined)) return known as Tx[];

    // A copy of an offered transaction is still that transaction. Outside its bundle it would be applied twice.
    const byContent = new Map<string, Tx[]>();
    for (const [view, tx] of [...byView].reverse()) {
      const content = mapKeyOf(view);
      const equals = byContent.get(content);
      if (equals) equals.push(tx);
      else byContent.set(content, [tx]);
    }
    return chosen.map((bytes, index) => known[index] ?? byContent.get(mapKeyOf(bytes))?.pop() ?? bytes);
  });
}

function viewOf(tx: Tx, sealBytes: number): Uint8Array {
  return tx instanceof Uint8Array ? tx.subarray(0, tx.length - sealBytes) : tx.bundle.tx(tx.member, sealBytes);
}
