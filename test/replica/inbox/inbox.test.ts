import { expect, test } from "vitest";
import { fast } from "../../../src/consensus/fast.js";
import { modelled, modelledKey } from "../../../src/hosts/simulator/modelled.js";
import { createCommittee } from "../../../src/replica/committee.js";
import { createAuthenticator } from "../../../src/replica/inbox/authenticator.js";
import { ALLOWANCE, heightsAhead, Inbox, MOST_FETCHED_BYTES } from "../../../src/replica/inbox/inbox.js";
import { PER_SLOT, ROUNDS_AHEAD } from "../../../src/replica/inbox/sender-limits.js";
import { messageSigner, packCertificate } from "../../../src/wire/signing.js";

const CHAIN = "ab".repeat(32);
const committee = createCommittee(fast, [1, 1, 1, 1, 1, 1], 1);
const blockOf = (name) => Buffer.from(String(name));
const idOf = (name) => (name === null ? null : modelled.hash(blockOf(name)));
const sign = (node, chain = CHAIN) => messageSigner(chain, modelled.signer({ publicKey: modelledKey(node) }));
const vote = (from, name, round = 0, height = 1) =>
  sign(from)(height, { type: "precommit", from, round, id: idOf(name) });
const proposal = (name, from = 1) =>
  sign(from)(1, { type: "proposal", from, round: 0, id: idOf(name), validRound: -1 }, blockOf(name));
const relay = (votes) => ({ type: "relay", voteType: "precommit", height: 1, round: votes[0].round, votes });
const commit = (height, signers = [1, 2, 3, 4, 5]) => {
  const certificate = packCertificate(signers.map((from) => vote(from, height, 0, height)));
  return { height, round: 0, id: idOf(height), block: blockOf(height), certificate };
};
const reply = (commits) => ({ type: "commits", from: 5, oldest: 1, latest: 9, commits });

/** Node 0's inbox at height 1. */
function setUp() {
  const seen = { batches: [], dropped: [], verified: 0, nowMs: 0, timers: [], position: { height: 1, round: 0 } };
  const real = createAuthenticator(
    CHAIN,
    committee.powers.map((_, node) => modelledKey(node)),
    modelled,
  );
  const inbox = new Inbox({
    self: 0,
    committee,
    position: seen.position,
    holdMs: 10,
    checks: {
      ...real,
      verify: (message) => ++seen.verified && real.verify(message),
      verifyAll(messages) {
        seen.verified += messages.length;
        return real.verifyAll(messages);
      },
    },
    clock: { now: () => seen.nowMs, after: (_, task) => seen.timers.push(task) },
    deliver: (batch) => seen.batches.push(batch),
    dropped: (reason) => seen.dropped.push(reason),
  });
  return Object.assign(seen, {
    give(messages, link) {
      for (const message of messages) inbox.receive(link ?? message.from ?? 4, message);
    },
    wait(ms) {
      seen.nowMs += ms;
      for (const task of seen.timers.splice(0)) task();
    },
  });
}

test("the good case is two batches, and the vote that cannot matter is never verified", () => {
  const inbox = setUp();
  inbox.give([proposal("a"), ...[1, 2, 3, 4, 5].map((from) => vote(from, "a"))]);
  inbox.position.height = 2;
  inbox.wait(10);
  expect(inbox.batches.map((batch) => batch.length)).toEqual([1, 4]);
  expect(inbox.verified).toBe(5);
});

test("held and surplus votes are handed on once the good case is late", () => {
  const inbox = setUp();
  inbox.give([vote(1, "a")]);
  inbox.wait(9);
  expect(inbox.batches).toEqual([]);
  inbox.wait(1);
  expect(inbox.batches).toEqual([[vote(1, "a")]]);
  inbox.give([2, 3, 4, 5].map((from) => vote(from, "a")));
  inbox.wait(10);
  expect(inbox.batches.flat().map(({ from }) => from)).toEqual([1, 2, 3, 4, 5]);
});

test("a nil vote ends the holding at once", () => {
  const inbox = setUp();
  inbox.give([vote(1, "a"), vote(2, null), vote(3, "a")]);
  expect(inbox.batches).toEqual([[vote(1, "a"), vote(2, null)], [vote(3, "a")]]);
});

test.each([
  ["a bad signature", { ...vote(5, null), signature: new Uint8Array(64) }, "forged"],
  ["another chain's signature", sign(5, "cd".repeat(32))(1, vote(5, null)), "forged"],
  ["a vote moved to another height", { ...vote(5, null), height: 2 }, "forged"],
  ["another node's id", vote(4, null), "forged"],
  ["an unknown key", vote(6, null), "unknownKey"],
  ["a proposal out of turn", proposal("a", 5), "forged"],
  ["a block that is not the one signed", { ...proposal("a"), block: blockOf("b") }, "forged"],
  ["a block that names another proposer", proposal("a block of 88 bytes or more".repeat(4)), "forged"],
  ["a fresh proposal without its block", { ...proposal("a"), block: null }, "malformed"],
  ["a prevote, which this protocol lacks", { ...vote(5, null), type: "prevote" }, "malformed"],
  ["a relay with one false vote", relay([vote(1, "a"), { ...vote(5, "a"), from: 2 }]), "forged"],
  ["a far height", vote(5, null, 0, 2 + heightsAhead(6)), "outOfBounds"],
  ["a far round", vote(5, null, 1 + ROUNDS_AHEAD), "outOfBounds"],
])("%s is dropped and counted, and takes no true message's place", (_, message, reason) => {
  const inbox = setUp();
  inbox.give([message], 5);
  expect([inbox.dropped, inbox.batches]).toEqual([[reason], []]);
  const honest = [vote(5, null), vote(4, null), proposal("a"), vote(1, "a"), vote(2, "a")];
  inbox.give(honest);
  expect(inbox.batches.flat()).toEqual(honest);
});

test("one sender's future votes take bounded memory, alone or in relays", () => {
  const inbox = setUp();
  for (let height = 1; height < 40; height++) {
    for (let round = 0; round < 40; round++)
      inbox.give(["a", "b", "c", "d"].map((name) => vote(5, name, round, height)));
  }
  for (let round = 0; round < 40; round++) inbox.give([relay(["e", "f", "g"].map((name) => vote(5, name, round)))], 5);
  const bound = (1 + heightsAhead(6)) * (1 + ROUNDS_AHEAD) * PER_SLOT;
  expect([inbox.batches.flat().length, inbox.verified]).toEqual([bound, bound]);
});

test("an equivocator's second vote is kept, and its third counts inside a certificate", () => {
  const inbox = setUp();
  inbox.give(["a", "b", "c"].map((name) => vote(5, name)));
  expect(inbox.batches.flat()).toEqual([vote(5, "a"), vote(5, "b")]);
  inbox.give([relay([1, 2, 5].map((from) => vote(from, "c")))]);
  expect(inbox.batches.at(-1)).toContainEqual(vote(5, "c"));
});

test("a far round's quorum is taken whole, though its votes were dropped one by one", () => {
  const inbox = setUp();
  const quorum = [1, 2, 3, 4, 5].map((from) => vote(from, null, 500));
  inbox.give(quorum);
  expect(inbox.batches).toEqual([]);
  inbox.give([relay(quorum)]);
  expect(inbox.batches).toEqual([quorum]);
});

test("an equivocating proposer's third block gets in once more than f have voted for it", () => {
  const inbox = setUp();
  inbox.give(["a", "b", "c"].map((name) => proposal(name)));
  expect(inbox.batches.flat()).toHaveLength(2);
  inbox.give([vote(2, "c"), vote(3, "c"), proposal("c")]);
  expect(inbox.batches.at(-1)).toEqual([proposal("c")]);
});

test.each([
  ["a gap", commit(3)],
  ["too few signers", commit(2, [1, 2, 3, 4])],
  ["one signer five times", commit(2, [5, 5, 5, 5, 5])],
  ["an unknown signer", commit(2, [1, 2, 3, 4, 9])],
  ["another height's certificate", { ...commit(2), certificate: commit(1).certificate }],
  ["another block", { ...commit(2), block: blockOf("x") }],
])("a catch-up reply with %s is cut there, and does not block the true one", (_, bad) => {
  const inbox = setUp();
  inbox.give([reply([commit(1), bad, commit(3)]), reply([commit(1), commit(2), commit(3)])]);
  expect(inbox.batches.map(([{ commits }]) => commits.map(({ height }) => height))).toEqual([[1], [2, 3]]);
  expect(inbox.dropped).toHaveLength(1);
});

test("a replica that restarts lower than it was is sent its commits again", () => {
  const inbox = setUp();
  inbox.position.height = 3;
  inbox.give([reply([commit(3)])]);
  inbox.position.height = 1;
  inbox.give([reply([commit(1), commit(2), commit(3)])]);
  expect(inbox.batches.at(-1)[0].commits).toHaveLength(3);
});

test("true commits that nobody asked for wait for the replica only up to a number of bytes", () => {
  const inbox = setUp();
  const block = Buffer.alloc(MOST_FETCHED_BYTES / 8);
  const id = modelled.hash(block);
  function full(height) {
    const votes = [1, 2, 3, 4, 5].map((from) => sign(from)(height, { type: "precommit", from, round: 0, id }));
    return reply([{ height, round: 0, id, block, certificate: packCertificate(votes) }]);
  }
  const fetched = () => inbox.batches.flatMap(([{ commits }]) => commits.map(({ height }) => height));
  inbox.give([1, 2, 3, 4, 5, 6, 7, 8, 9].map(full));
  expect(fetched()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  inbox.position.height = 2;
  inbox.wait(1000);
  inbox.give([full(9)]);
  expect(fetched().at(-1)).toBe(9);
});

test("a flood of statuses is cut off for a while, and true commits still get through", () => {
  const inbox = setUp();
  const status = { type: "status", from: 5, height: 1, round: 0, bulk: true, votes: [], proposals: [] };
  inbox.give([...Array(1000).fill(status), reply([]), reply([commit(1)])]);
  expect(inbox.batches).toHaveLength(ALLOWANCE + 1);
  inbox.wait(100);
  inbox.give([status]);
  expect(inbox.batches).toHaveLength(ALLOWANCE + 2);
});

test("a relay whose forged votes claim certificates buys a few verifications, and its replays soon buy none", () => {
  const inbox = setUp();
  const own = Array.from({ length: 4000 }, (_, index) => vote(5, index));
  const costly = relay([...own, ...own.map((each) => ({ ...each, from: 4 }))]);
  inbox.give([costly], 5);
  expect(inbox.verified).toBe(2);
  inbox.give(Array(100).fill(costly), 5);
  expect(inbox.verified).toBeLessThan(20);
  expect(inbox.batches).toEqual([]);
});

test("a peer that sends bad signatures goes unheard for a while, and no other peer does", () => {
  const inbox = setUp();
  inbox.give(Array(10_000).fill({ ...vote(5, null), signature: new Uint8Array(64) }));
  expect(inbox.verified).toBeLessThan(100);
  inbox.give([vote(5, null), vote(4, null)]);
  expect(inbox.batches).toEqual([[vote(4, null)]]);
  inbox.wait(20);
  inbox.give([vote(5, null)]);
  expect(inbox.batches.at(-1)).toEqual([vote(5, null)]);
});

test("a proposer can make a node hold one full block ahead of its time, and its current one besides", () => {
  const inbox = setUp();
  const block = Buffer.alloc(3 * 2 ** 20);
  block.writeUInt16BE(1, 4);
  const fields = { type: "proposal", from: 1, round: 0, id: modelled.hash(block), validRound: -1 };
  inbox.give([7, 13, 1].map((height) => sign(1)(height, fields, block)));
  expect(inbox.batches.flat().map(({ height }) => height)).toEqual([7, 1]);
  inbox.position.height = 7;
  inbox.give([sign(1)(13, fields, block)]);
  expect(inbox.batches.flat().map(({ height }) => height)).toEqual([7, 1, 13]);
});

test("a large block is held for a height's first round or for the next round, and for no other", () => {
  const inbox = setUp();
  const proposalAt = (height, round, bytes) => {
    const from = committee.proposer(height, round);
    const block = Buffer.alloc(bytes);
    block.writeUInt16BE(from, 4);
    return sign(from)(height, { type: "proposal", from, round, id: modelled.hash(block), validRound: -1 }, block);
  };
  const large = 2 ** 20;
  inbox.give([proposalAt(1, 2, large), proposalAt(3, 1, large), proposalAt(4, 1, 1000)]);
  inbox.give([proposalAt(1, 1, large), proposalAt(7, 0, large)]);
  expect(inbox.batches.flat().map(({ height, round }) => `${height}/${round}`)).toEqual(["4/1", "1/1", "7/0"]);
});
