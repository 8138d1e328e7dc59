// This file imports nothing from above the replica, so it also shows what a new host must supply.
import { expect, test, vi } from "vitest";
import { GuardedApp } from "../../src/app/guard.js";
import { createKeyValueStore } from "../../src/app/kv.js";
import { fast } from "../../src/consensus/fast.js";
import { deriveKeys } from "../../src/crypto/keys.js";
import { node as backend } from "../../src/crypto/node.js";
import { assembleReplica } from "../../src/replica/assemble.js";
import { createCommittee } from "../../src/replica/committee.js";
import { createAuthenticator } from "../../src/replica/inbox/authenticator.js";
import { Inbox } from "../../src/replica/inbox/inbox.js";
import { MemoryStore } from "../../src/store/memory.js";
import { Bundle } from "../../src/wire/bundle.js";
import { Codec } from "../../src/wire/codec.js";

const chainId = "ab".repeat(32);
const { hash } = backend;
const codec = new Codec(chainId, 6);
const keys = [0, 1, 2, 3, 4, 5].map((node) => deriveKeys(`node ${node}`));
const publicKeys = keys.map(({ publicKey }) => publicKey);
const committee = createCommittee(fast, [1, 1, 1, 1, 1, 1], 1);

/** The good case needs no timer. */
const clock = {
  now: () => 0,
  after: () => ({ cancel() {} }),
  soon: setImmediate,
  when: (promise, task) => promise.then(task),
};

async function createNode(self, send) {
  const position = { height: 0, round: 0 };
  const guard = { node: self, timeoutMs: 1000, startMs: 1000, hash, waitingOn() {}, warn() {} };
  const app = await GuardedApp.start(
    async () => createKeyValueStore({ hash: (data) => hash(Buffer.from(data)) }),
    guard,
  );
  const { replica } = assembleReplica({
    self,
    chainId,
    committee,
    clock,
    position,
    app,
    hash,
    sign: backend.signer(keys[self]),
    store: new MemoryStore(2 ** 20),
    transport: { send: (to, message) => send(to, Buffer.from(codec.encode(message))) },
    observer: { decided() {}, count() {} },
    timing: { timeoutPropose: 1000, timeoutPrecommit: 1000, repairInterval: 1000 },
    mempoolSize: 10,
    txTimeoutMs: 60_000,
    blockTxs: 10,
  });
  const inbox = new Inbox({
    self,
    committee,
    position,
    clock,
    holdMs: 1000,
    checks: createAuthenticator(chainId, publicKeys, backend),
    deliver: (batch) => replica.receive(batch),
    dropped: (reason) => expect.unreachable(reason),
  });
  await replica.recover(0);
  replica.start(Infinity);
  return { replica, inbox, app };
}

test("six replicas decide a transaction with no harness, coordinator or host", async () => {
  const sendFrom = (from) => (to, frame) => {
    for (const peer of to) setImmediate(() => nodes[peer].inbox.receive(from, codec.decode(frame)));
  };
  const nodes = await Promise.all(keys.map((_, self) => createNode(self, sendFrom(self))));
  const bundles = [Bundle.create("00".repeat(16), 0, [Buffer.from("colour=blue")])];
  for (const { replica } of nodes) replica.addTxs({ bundles, withdrawals: [] });
  await vi.waitFor(
    () => expect(nodes.map(({ app }) => app.query("colour", 1))).toEqual(Array(6).fill({ answer: "blue" })),
    60_000,
  );
});
