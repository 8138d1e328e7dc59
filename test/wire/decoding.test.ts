import fc from "fast-check";
import msgpackr from "msgpackr/index-no-eval";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  CHAIN,
  commitsOf,
  foreignFrames,
  frameOf,
  framesAtTheLimits,
  largestHonestFrame,
  lateFaults,
  relayOf,
  statusOf,
} from "../../bench/decoding/frames.js";
import { pinningFields } from "../../bench/decoding/pinning.js";
import { Codec } from "../../src/wire/codec.js";
import { Malformed } from "../../src/wire/fields.js";
import { pack, unpack } from "../../src/wire/msgpack.js";

const codec = new Codec(CHAIN, 6);
const signed = { from: 1, height: 1, round: 0, id: CHAIN, signature: Buffer.alloc(64, 1) };
/** The type alone, so that a failure does not print megabytes. */
const outcomeOf = (decoded) => decoded.type ?? decoded;

function watchMsgpackr() {
  const spy = vi.spyOn(msgpackr.Unpackr.prototype, "unpack");
  onTestFinished(() => spy.mockRestore());
  return spy.mock.calls;
}

describe("msgpackr", () => {
  test.each(Object.entries(foreignFrames(32_768)))("never sees a frame or a record of %s", (_, bytes) => {
    const calls = watchMsgpackr();
    expect(outcomeOf(codec.decode(bytes))).toBe("malformed");
    expect(() => unpack(bytes)).toThrow(Malformed);
    expect(calls.length).toBe(0);
    codec.decode(frameOf({ ...signed, type: "precommit" }));
    expect(calls.length).toBe(1);
  });

  test("sees only the types that we write", () => {
    const calls = watchMsgpackr();
    const seen = new Set();
    for (let type = 0; type < 256; type++) {
      for (let zeros = 0; zeros <= 17; zeros++) codec.decode(Buffer.concat([Buffer.of(type), Buffer.alloc(zeros)]));
    }
    for (const [bytes] of calls) seen.add(bytes[0]);
    const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
    const [integers, arrays] = [range(0, 0x7f), range(0x90, 0x9f)];
    expect([...seen]).toEqual([...integers, ...arrays, 0xc0, 0xc4, 0xc5, 0xc6, 0xcc, 0xcd, 0xce, 0xdc, 0xdd, 0xff]);
  });
});

test("a value of our types is read back whole, and refused with a byte more or less", () => {
  const leaf = fc.oneof(
    fc.constant(null),
    fc.integer({ min: -1, max: 2 ** 32 - 1 }),
    fc.constantFrom(0, 1, 255, 256).map((length) => Buffer.alloc(length, 0xd4)),
  );
  const nested = (depth) => (depth === 0 ? leaf : fc.oneof(leaf, fc.array(nested(depth - 1), { maxLength: 5 })));
  const property = fc.property(nested(4), (value) => {
    const bytes = Buffer.from(pack(value));
    expect(unpack(bytes)).toEqual(value);
    expect(() => unpack(bytes.subarray(0, -1))).toThrow(Malformed);
    expect(() => unpack(Buffer.concat([bytes, Buffer.of(0)]))).toThrow(Malformed);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("nesting and elements are bounded, in all arrays together", () => {
  expect(unpack(pack([[[[1]]]]))).toEqual([[[[1]]]]);
  expect(() => unpack(pack([[[[[]]]]]))).toThrow(Malformed);
  expect(unpack(pack([[1, 2], [3]]), 5)).toEqual([[1, 2], [3]]);
  expect(() => unpack(pack([[1, 2], [3]]), 4)).toThrow(Malformed);
});

test("the densest record that a node can store is read, however long it is", () => {
  const votes = Array(70_000).fill([2, 0, 1, 0, null, signed.signature]);
  expect(unpack(pack([0, 0, 0, 0, [-1, null], [-1, null], votes]))[6].length).toBe(70_000);
});

test("a refusal builds no stack trace", () => {
  expect(new Malformed().stack).toBeUndefined();
});

describe("the limits", () => {
  test.each([
    ["relayed votes", relayOf(20, 6), relayOf(21, 6)],
    ["votes in a status", statusOf(144, 0, 1), statusOf(145, 0, 1)],
    ["proposals in a status", statusOf(0, 144, 1), statusOf(0, 145, 1)],
    ["a bitmap", statusOf(1, 0, 1), statusOf(1, 0, 2)],
    ["a certificate", commitsOf(1, 100, 6), commitsOf(1, 100, 7)],
    ["commits", commitsOf(256, 100, 1), commitsOf(257, 100, 0)],
    ["a batch's signatures", commitsOf(64, 100, 4), commitsOf(65, 100, 4)],
    ["a batch's bytes", commitsOf(2, 2 ** 19, 6), commitsOf(2, 2 ** 19 + 1, 6)],
  ])("on %s are exact for six nodes", (_, most, tooMuch) => {
    expect(outcomeOf(codec.decode(frameOf(most)))).toBe(most.type);
    expect(outcomeOf(codec.decode(frameOf(tooMuch)))).toBe("malformed");
  });

  test.each([1, 6, 128, 2000])("can be reached by %i nodes, and not passed", (nodes) => {
    const sized = new Codec(CHAIN, nodes);
    const outcomes = (frames) => Object.values(frames).map((frame) => outcomeOf(sized.decode(frame)));
    expect(outcomes(framesAtTheLimits(nodes))).toEqual(["relay", "status", "commits"]);
    expect(outcomes([largestHonestFrame(nodes)])).toEqual(["commits"]);
    expect(new Set(outcomes(lateFaults(nodes)))).toEqual(new Set(["malformed"]));
  });
});

describe("what is kept", () => {
  const proposal = { ...signed, type: "proposal", validRound: -1, block: Buffer.alloc(100_000, 1) };
  const batch = commitsOf(2, 100, 6);
  const padding = { ...batch.commits[1], block: Buffer.alloc(2 ** 19) };

  test.each([
    ["a proposal's signature", proposal],
    ["a small commit beside a large one", { ...batch, commits: [batch.commits[0], padding] }],
    ["a relayed vote", relayOf(200, 128)],
    ["a status's bitmap", statusOf(256, 0, 16)],
  ])("of %s does not hold on to its frame", (_, message) => {
    const decoded = new Codec(CHAIN, 128).decode(frameOf(message));
    expect(decoded.type).toBe(message.type);
    expect(pinningFields(decoded).length).toBe(0);
    expect(frameOf(decoded).equals(frameOf(message))).toBe(true);
  });

  test("of a vote does not hold on to a large buffer that its frame was cut from", () => {
    const vote = { ...signed, type: "precommit" };
    const received = Buffer.alloc(2 ** 20);
    const decoded = codec.decode(received.subarray(0, frameOf(vote).copy(received)));
    received.fill(0);
    expect(decoded).toEqual(vote);
  });

  test("of a proposal's block is no copy", () => {
    const frame = frameOf(proposal);
    expect(codec.decode(frame).block.buffer === frame.buffer).toBe(true);
  });
});
