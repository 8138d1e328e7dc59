import { expect, test } from "vitest";
import { sha256 } from "../../../src/crypto/backend.js";
import { TxReceiver } from "../../../src/replica/mempool/tx-receiver.js";
import { Bundle } from "../../../src/wire/bundle.js";

test.each(["check", "withdrawal"])("a node that stands still for an hour in a %s charges its peer for 10 s", (step) => {
  let nowMs = 0;
  const pausesMs = [];
  const standStill = (during) => {
    if (during === step) nowMs += 3_600_000;
  };
  const receiver = new TxReceiver({
    chain: {
      check(txs) {
        standStill("check");
        return txs.map(() => undefined);
      },
    },
    mempool: { wanted: () => 1, addBundle() {}, addWithdrawal: () => standStill("withdrawal") },
    hash: sha256,
    clock: { now: () => nowMs, after: (ms) => pausesMs.push(ms) },
    committee: { powers: Array(6).fill(1) },
    added() {},
  });
  const { bytes } = Bundle.create("0".repeat(32), 0, [Buffer.from("a")]);
  const message = { from: 5, bundles: [bytes], withdrawals: [Buffer.alloc(16)] };
  receiver.receive(message);
  receiver.receive(message);
  expect(pausesMs).toEqual([expect.closeTo(6 * (10_000 - 250), -1)]);
});
