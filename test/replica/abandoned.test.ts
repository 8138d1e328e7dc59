import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { batchedVerify } from "../../src/app/batched-verify.js";
import { GuardedApp } from "../../src/app/guard.js";
import { fast } from "../../src/consensus/fast.js";
import { modelled } from "../../src/hosts/simulator/modelled.js";
import { Chain, GENESIS } from "../../src/replica/chain.js";
import { createCommittee } from "../../src/replica/committee.js";
import { Instance } from "../../src/replica/instance.js";
import { encodeBlock } from "../../src/wire/block.js";

const { hash } = modelled;
const header = { height: 1, proposer: 1, parent: GENESIS.id, stateHash: GENESIS.stateHash, early: false, timeMs: 0 };
const block = encodeBlock(header, Array(40).fill(Buffer.alloc(100)));
const id = hash(block);
const ignore = () => {};

const WAYS = {
  signedTxs: undefined,
  "one call to verify": async (verify, txs) => (await verify(txs)).every(Boolean),
  "a call for each, after an await": async (verify, txs) => {
    await turn();
    return (await Promise.all(txs.map((tx) => verify([tx])))).flat().every(Boolean);
  },
  "calls in turn, whose errors are caught": async (verify, txs) => {
    for (const tx of txs) if (!(await verify([tx]).catch(() => [false]))[0]) return false;
    return true;
  },
};

/** Node 0 has node 1's block of 40 signatures, and checks 4 at a time. The pool answers only when it is told to. */
async function validating(way) {
  const [answers, timers] = [[], []];
  const seen = { verified: 0, warnings: [] };
  const pool = (txs) => {
    seen.verified += txs.length;
    return new Promise((resolve) => answers.push(() => resolve(txs.map(() => true))));
  };
  const verify = batchedVerify(pool);
  const application = {
    validate: way && (({ txs }) => way(verify, txs)),
    check: async (tx) => (await verify([tx]))[0],
  };
  const warn = (warning) => seen.warnings.push(warning);
  const guard = { node: 0, timeoutMs: 60_000, startMs: 60_000, hash, waitingOn: ignore, warn };
  const app = await GuardedApp.start(async () => application, guard);
  const chain = new Chain({ app, hash, firstFormat: 2, verifyTxs: way ? undefined : pool, sliceTxs: 4 });
  const instance = new Instance(1, {
    self: 0,
    committee: createCommittee(fast, [1, 1, 1, 1, 1, 1], 1),
    timing: { timeoutPropose: 60, timeoutPrecommit: 20 },
    carriedRounds: { count: 0 },
    store: {},
    observer: { enteredRound: ignore, count: ignore },
    sign: (height, message) => ({ ...message, height }),
    clock: { after: (_, task) => timers.push(task) && { cancel: ignore }, when: (promise, task) => promise.then(task) },
    validate: (bytes, isWanted) => chain.validate(bytes, isWanted),
    isOverfull: () => false,
    broadcast: ignore,
    leftGoodCase: ignore,
  });
  const votes = (senders, votedId, round = 0) => {
    for (const from of senders) instance.receive({ type: "precommit", height: 1, round, from, id: votedId });
  };
  const failRound = () => {
    votes([1, 2, 3, 4, 5], null);
    timers.at(-1)();
  };
  const drain = async () => {
    for (await turn(), await turn(); answers.length > 0; await turn(), await turn()) answers.shift()();
  };
  instance.start();
  instance.receive({ type: "proposal", height: 1, round: 0, from: 1, id, validRound: -1, block });
  return { seen, app, instance, votes, failRound, drain };
}

test.each(Object.entries(WAYS))(
  "with %s, a block gets one slice after its round, and the rest when a correct node votes for it",
  async (_, way) => {
    const { seen, app, instance, votes, failRound, drain } = await validating(way);
    failRound();
    const checked = app.check(Buffer.alloc(100), 1);
    await drain();
    expect([await checked, seen]).toEqual([undefined, { verified: 4 + 1, warnings: [] }]);

    votes([1], id, 1);
    await drain();
    expect(seen.verified).toBe(5);
    votes([2], id, 1);
    await drain();
    expect([seen.verified, await instance.finalVerdict(id, block)]).toEqual([45, undefined]);
  },
);

test.each(Object.entries(WAYS))(
  "with %s, a block is left when its height ends, unless it is the one decided",
  async (_, way) => {
    const { seen, instance, drain } = await validating(way);
    instance.close();
    await drain();
    expect(seen.verified).toBe(4);
    const verdict = instance.finalVerdict(id, block);
    await drain();
    expect([await verdict, seen.verified]).toEqual([undefined, 44]);
  },
);
