import { randomBytes } from "node:crypto";
import { expect, test, vi } from "vitest";
import { node } from "../../../src/crypto/node.js";
import { RecentLabels, WINDOW } from "../../../src/replica/mempool/exactly-once.js";
import { Mempool } from "../../../src/replica/mempool/mempool.js";
import { Submitter } from "../../../src/replica/mempool/submitter.js";

const { hash } = node;
const labelsFrom = (first, count) => ({
  applied: [],
  withdrawn: Array.from({ length: count }, (_, index) => (first + index).toString(16).padStart(32, "0")),
});

/** A node holds a bundle of two, of which the chain applies the first and then records more labels, all unseen. */
function jumpOver(laterLabels) {
  const [labels, ahead, wantsTxsAgain] = [new RecentLabels(), new RecentLabels(), vi.fn()];
  const mempool = new Mempool({ labels, hash, nodes: 6, mempoolSize: 10, txTimeoutMs: 1, now: () => 0, wantsTxsAgain });
  const client = new Submitter({ hash, blockTxs: 64, labelCount: 0, randomBytes, send: (sent) => mempool.add(sent) });
  client.submit(["first", "second"].map((text) => ({ bytes: Buffer.from(text) })));
  ahead.record({ applied: [{ id: mempool.offer(2).txs[0].id, members: 1 }], withdrawn: [] });
  ahead.record(labelsFrom(0, laterLabels));

  labels.restore(ahead.count, ahead.encode());
  mempool.jumped();
  const { forgotten, missed } = client.skipTo(labels);
  const { applied } = client.settle(missed, labels.count);
  expect(wantsTxsAgain).toHaveBeenCalledOnce();
  // From here on, the two must forget the same labels.
  for (const chain of [labels, ahead]) chain.record(labelsFrom(WINDOW, 3));
  expect(hash(labels.encode())).toBe(hash(ahead.encode()));
  mempool.settle(labelsFrom(WINDOW, 3));
  const texts = (txs) => txs.map(({ bytes }) => String(bytes));
  return { waiting: mempool.waitingTxs(9).txs.map(String), applied: texts(applied), forgotten: texts(forgotten) };
}

test("after a jump, a live bundle waits for the members that the snapshot's labels leave open", () => {
  expect(jumpOver(100)).toEqual({ waiting: ["second"], applied: ["first"], forgotten: [] });
});

test("a bundle that expired during a jump is dropped, and never renewed", () => {
  expect(jumpOver(WINDOW)).toEqual({ waiting: [], applied: [], forgotten: ["first", "second"] });
});
