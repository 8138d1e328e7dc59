import fc from "fast-check";
import { pack } from "msgpackr";
import { expect, test } from "vitest";
import { LIMITS } from "../../src/base/limits.js";
import { Codec } from "../../src/wire/codec.js";
import { SignedBytes } from "../../src/wire/signing.js";

const CHAIN = "ab".repeat(32);
const TAG = 0xabababa;
const FAULTS = ["malformed", "oversized", "wrongChain"];
const codec = new Codec(CHAIN, 64);
const check = (property, numRuns = 500) => fc.assert(property, { seed: 1, numRuns });

const bytes = (minLength, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));
const record = (model) => fc.record(model, { noNullPrototype: true });
const list = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 4 });
const id = bytes(32).map((buffer) => buffer.toString("hex"));
const [count, height] = [fc.nat(LIMITS.height), fc.integer({ min: 1, max: LIMITS.height })];
const voteType = fc.constantFrom("prevote", "precommit");
const signed = { from: fc.nat(1999), height, round: count, signature: bytes(64) };

const vote = record({ ...signed, type: voteType, id: fc.option(id) });
const proposal = record({
  ...signed,
  type: fc.constant("proposal"),
  id,
  validRound: count,
  block: fc.option(bytes(0, 200)),
}).map((message) => ({ ...message, validRound: (message.validRound % (message.round + 1)) - 1 }));
const relay = list(vote, 1).map((votes) => {
  const [{ type, height, round }] = votes;
  return {
    type: "relay",
    voteType: type,
    height,
    round,
    votes: votes.map((each) => ({ ...each, type, height, round })),
  };
});
const status = record({
  type: fc.constant("status"),
  from: count,
  height,
  round: count,
  bulk: fc.boolean(),
  votes: list(record({ type: voteType, round: count, id: fc.option(id), voters: bytes(0, 8) })),
  proposals: list(record({ round: count, id })),
});
const commits = record({
  type: fc.constant("commits"),
  from: count,
  oldest: count,
  latest: count,
  commits: list(record({ height, round: count, id, block: bytes(0, 200), certificate: bytes(132) })),
});
const snapshots = list(record({ height, size: fc.integer({ min: 1, max: LIMITS.snapshotBytes }), digest: id }), 1);
const part = { from: count, height, part: count };
const aboutSnapshots = fc.oneof(
  record({ type: fc.constant("snapshotOffer"), from: count, snapshots: snapshots.map((all) => all.slice(0, 2)) }),
  record({ type: fc.constant("snapshotRequest"), ...part }),
  record({ type: fc.constant("snapshotPart"), ...part, bytes: bytes(0, 200) }),
);
const message = fc.oneof(aboutSnapshots, vote, proposal, relay, status, commits);

test("every message comes back as it went", () => {
  check(fc.property(message, (sent) => void expect(codec.decode(codec.encode(sent))).toEqual(sent)));
});

test("a mutated frame is a fault or a well-formed message, and never spoils the next frame", () => {
  const edit = fc.tuple(fc.constantFrom("set", "insert", "remove", "cut"), fc.nat(), fc.nat(255));
  const seen = new Set();
  check(
    fc.property(message, list(edit, 1), (sent, edits) => {
      const frame = [...codec.encode(sent)];
      for (const [kind, where, byte] of edits) {
        // Half of the edits go to the start, where the structure is.
        const at = where % Math.max(1, where % 2 ? frame.length : Math.min(frame.length, 20));
        frame.splice(
          at,
          { set: 1, insert: 0, remove: 1, cut: frame.length }[kind],
          ...(kind === "set" || kind === "insert" ? [byte] : []),
        );
      }
      const decoded = codec.decode(Uint8Array.from(frame));
      seen.add(typeof decoded === "string" ? decoded : "message");
      if (typeof decoded === "string") expect(FAULTS).toContain(decoded);
      else expect(codec.decode(codec.encode(decoded))).toEqual(decoded);
      expect(codec.decode(codec.encode(sent))).toEqual(sent);
    }),
    2000,
  );
  expect([...seen].sort()).toEqual(["malformed", "message", "wrongChain"]);
});

test("each field of a vote refuses the other types that msgpack can hold", () => {
  const good = [2, 1, 1, 0, Buffer.alloc(32), Buffer.alloc(64)];
  expect(codec.decode(pack([TAG, good]))).toMatchObject({ type: "precommit" });
  for (const index of good.keys()) {
    for (const bad of [
      Number.NaN,
      1.5,
      -1,
      2 ** 40,
      1n,
      "1",
      true,
      undefined,
      {},
      [],
      new Date(0),
      new Set(),
      Buffer.alloc(33),
    ]) {
      expect(codec.decode(pack([TAG, good.with(index, bad)]))).toBe("malformed");
    }
  }
  expect(codec.decode(pack([TAG, [...good, 0]]))).toBe("malformed");
});

test("hostile structure is malformed, and a record definition does not outlive its frame", () => {
  const frame = pack([TAG, [2, 0x40, 1, 0, null, Buffer.alloc(64)]]);
  for (const hostile of ["ddffffffff", "91".repeat(100_000), "c6ffffffff", "d4724092a161a1620102", ""]) {
    expect(codec.decode(Buffer.from(hostile, "hex"))).toBe("malformed");
    expect(codec.decode(frame)).toMatchObject({ from: 0x40 });
  }
});

test("an oversized frame and another chain's frame are named as such", () => {
  const [sample] = fc.sample(vote, { seed: 1, numRuns: 1 });
  expect(codec.decode(new Uint8Array(LIMITS.frameBytes + 1))).toBe("oversized");
  expect(codec.decode(new Codec("cd".repeat(32), 64).encode(sample))).toBe("wrongChain");
});

test("the signed bytes have the documented layout, and nil differs from every id", () => {
  const of = (content) => Buffer.from(new SignedBytes(CHAIN).of(7, { from: 0, round: 3, ...content })).toString("hex");
  expect(of({ type: "proposal", id: "11".repeat(32), validRound: 2 })).toBe(
    `${CHAIN}00000000070000000301${"11".repeat(32)}00000002`,
  );
  expect(of({ type: "precommit", id: null })).toBe(`${CHAIN}02000000070000000300${"00".repeat(32)}ffffffff`);
  expect(of({ type: "prevote", id: "00".repeat(32) })).toBe(`${CHAIN}01000000070000000301${"00".repeat(32)}ffffffff`);
});
