import { expect, test } from "vitest";
import { chooseBackend, loadBackend } from "../../src/crypto/backends.js";
import { verifyTxs } from "../../src/crypto/signed-tx.js";
import { loadSealer } from "../../src/harness/load-keys.js";
import { TxGenerator } from "../../src/harness/tx-generator.js";

test("generated transactions are well signed, by 1,000 keys in turn", async () => {
  const backend = await loadBackend(await chooseBackend("auto"));
  const txs = new TxGenerator({ scenario: { txSize: 128, seed: 1 } }, 0, loadSealer(backend, "test")).take(
    1010,
    Infinity,
  );
  const keys = txs.map((tx) => Buffer.from(tx.subarray(-96, -64)).toString("hex"));
  expect([new Set(keys.slice(0, 1000)).size, new Set(keys).size]).toEqual([1000, 1000]);
  expect(new Set(verifyTxs(backend, txs))).toEqual(new Set([true]));
});
