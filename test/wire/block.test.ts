import fc from "fast-check";
import { expect, test } from "vitest";
import { Block, encodeBlock, HEADER_BYTES, MOST_LABELS, ZERO_HASH } from "../../src/wire/block.js";
import { Bundle } from "../../src/wire/bundle.js";

const HEADER = { height: 1, proposer: 0, timeMs: 0, parent: ZERO_HASH, stateHash: ZERO_HASH, early: false };
const NONCE = "ab".repeat(16);

const bytes = (minLength, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));
const id = bytes(32).map((buffer) => buffer.toString("hex"));
const header = fc.record(
  {
    height: fc.integer({ min: 1, max: 2 ** 31 - 1 }),
    proposer: fc.nat(1999),
    timeMs: fc.nat(),
    parent: id,
    stateHash: id,
    early: fc.boolean(),
  },
  { noNullPrototype: true },
);

/** Any of the members of a few bundles, and some own transactions, in any order. */
const transactions = fc
  .tuple(
    fc.array(fc.array(bytes(0, 20), { minLength: 1, maxLength: 32, size: "max" }), { maxLength: 3 }),
    fc.array(bytes(0, 50)),
  )
  .chain(([groups, own]) => {
    const bundled = groups.flatMap((contents) => {
      const bundle = Bundle.create(NONCE, 2 ** 47, contents);
      return contents.map((content, member) => ({ tx: { bundle, member }, content }));
    });
    return fc.shuffledSubarray([...bundled, ...own.map((content) => ({ tx: content, content }))]);
  });

test("a block comes back as it went, and is malformed with a byte more or less", () => {
  const property = fc.property(header, transactions, fc.array(bytes(16)), (fields, drawn, withdrawals) => {
    const txs = drawn.map(({ tx }) => tx);
    const encoded = encodeBlock(fields, txs, withdrawals);
    expect(Block.parse(encoded)).toMatchObject({ ...fields, format: 2, withdrawals });
    expect(Block.parse(encoded).txs()).toEqual(drawn.map(({ content }) => content));
    expect(Block.parse(encoded.subarray(0, -1))).toBeUndefined();
    expect(Block.parse(Buffer.concat([encoded, Buffer.of(0)]))).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

const bundle = Bundle.create(NONCE, 0, [Buffer.from("a"), Buffer.from("b")]);

test.each([
  ["one member twice", [0, 0].map((member) => ({ bundle, member }))],
  ["a member that the bundle lacks", [{ bundle, member: 2 }]],
  ["a member that a renewal has closed", [{ bundle: bundle.relabelled(0, 0b10), member: 0 }]],
])("a block with %s is malformed", (_, txs) => {
  expect(Block.parse(encodeBlock(HEADER, txs))).toBeUndefined();
});

test("a block holds a bounded number of labels", () => {
  const withLabels = (count) => encodeBlock(HEADER, [{ bundle, member: 0 }], Array(count - 1).fill(Buffer.alloc(16)));
  expect(Block.parse(withLabels(MOST_LABELS))).toBeDefined();
  expect(Block.parse(withLabels(MOST_LABELS + 1))).toBeUndefined();
});

test("a block of format 1 gives its transactions, whatever their tickets", () => {
  const old = encodeBlock(HEADER, [Buffer.from("a=1")]);
  old.writeUIntBE(2 ** 47, 78, 6);
  old.writeUInt32BE(7, HEADER_BYTES + 4);
  expect(Block.parse(old)).toMatchObject({ format: 1, early: false, uses: [], withdrawals: [] });
  expect(Block.parse(old).txs()).toEqual([Buffer.from("a=1")]);
});
