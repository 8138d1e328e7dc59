import { expect, test } from "vitest";
import { node } from "../../../src/crypto/node.js";
import { RecentLabels } from "../../../src/replica/mempool/exactly-once.js";
import { Mempool } from "../../../src/replica/mempool/mempool.js";
import { Bundle } from "../../../src/wire/bundle.js";

test("a mempool that overflows keeps the oldest, and asks for the rest again once it has room", () => {
  const { hash } = node;
  const labels = new RecentLabels();
  let asked = 0;
  const mempool = new Mempool({ labels, hash, nodes: 6, mempoolSize: 2, now: () => 0, wantsTxsAgain: () => asked++ });
  const bundles = [..."abcdef"].map((letter) => Bundle.create(letter.repeat(32), 0, [Buffer.from(letter)]));
  const apply = (bundle) => {
    const settlement = { applied: [{ id: hash(bundle.bytes), members: 1 }], withdrawn: [] };
    labels.record(settlement);
    mempool.settle(settlement);
  };
  const waiting = () => mempool.waitingTxs(10).txs.join("");

  mempool.add({ bundles, withdrawals: [] });
  apply(bundles[1]);
  expect([waiting(), asked]).toEqual(["acd", 0]);
  apply(bundles[2]);
  expect(asked).toBe(1);
  mempool.add({ bundles, withdrawals: [] });
  expect(waiting()).toBe("adef");
});
