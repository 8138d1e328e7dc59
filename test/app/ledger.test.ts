import { expect, test } from "vitest";
import createLedger, { accountOf } from "../../examples/ledger/app.js";
import { batchedVerify } from "../../src/app/batched-verify.js";
import { sha256 } from "../../src/crypto/backend.js";
import { noble } from "../../src/crypto/noble.js";
import { deriveKeys, signTransaction } from "../../src/index.js";

test("the ledger's state hashes are those that stored chains hold", () => {
  const treasury = deriveKeys("treasury");
  const name = Buffer.from(treasury.publicKey).toString("hex");
  const pay = (to, amount, nonce) => signTransaction(JSON.stringify({ to, amount, nonce }), treasury);
  const ledger = createLedger({ hash: (state) => state });
  expect(ledger.apply({ txs: [] })).toBe(`[["${name}",{"balance":100,"nonce":0}]]`);
  expect(ledger.apply({ txs: [pay("shop", 70, 0), pay(accountOf(treasury.publicKey), 5, 1)] })).toBe(
    `[["${name}",{"balance":30,"nonce":2}],["shop",{"balance":70,"nonce":0}]]`,
  );
});

test("the ledger refuses a huge block unread, and reads no further than a block's first fault", async () => {
  const ledger = createLedger({});
  expect(await ledger.validate({ txCount: 52_000 })).toBe("too many transfers");
  const txs = [new Uint8Array(0)];
  Object.defineProperty(txs, 1, { get: () => expect.unreachable() });
  expect(await ledger.validate({ txCount: 2, txs })).toBe("not a transfer");
});

test("the ledger takes no transfer to a huge name, which would stay in its state", async () => {
  const tx = signTransaction(JSON.stringify({ to: "x".repeat(1000), amount: 1, nonce: 0 }), deriveKeys("treasury"));
  expect(await createLedger({}).validate({ txCount: 1, txs: [tx] })).toBe("not a transfer");
});

test("signTransaction signs as noble does, also after a key's buffer is reused", () => {
  const keys = deriveKeys("first");
  for (const label of ["first", "second"]) {
    for (const part of ["secretKey", "publicKey"]) keys[part].set(deriveKeys(label)[part]);
    expect(sha256(signTransaction("a", keys).subarray(-64))).toBe(sha256(noble.signer(keys)(Buffer.from("a"))));
  }
});

test("calls to verify that are made together take one trip, and each gets its own answers", async () => {
  const trips = [];
  const verify = batchedVerify(async (txs) => {
    trips.push(txs.length);
    return txs.map(([byte]) => byte === 1);
  });
  const ask = (...bytes) => verify(bytes.map((byte) => Uint8Array.of(byte)));
  expect(await Promise.all([ask(1), ask(), ask(0, 1)])).toEqual([[true], [], [false, true]]);
  expect(await ask(0)).toEqual([false]);
  expect(trips).toEqual([3, 1]);
});
