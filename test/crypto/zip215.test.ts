import { describe, expect, test, vi } from "vitest";
import { loadBackend } from "../../src/crypto/backends.js";
import { noble } from "../../src/crypto/noble.js";
import { BACKENDS } from "../support/backends.js";
import {
  answersOf,
  honestClaims,
  mixedOrder,
  mutatedClaims,
  ORDER,
  SMALL_ORDER_ENCODINGS,
  toBytes,
  UNUSUAL_BUT_VALID,
  withS,
} from "../support/signatures.js";

const [honest, other] = honestClaims(2, 1);
const OFF_CURVE = toBytes(2n);
const ORDINARY_BAD = [
  { ...honest, message: Buffer.from("another message") },
  { ...honest, publicKey: other.publicKey },
  withS(honest, (s) => s ^ 1n),
];
const MALFORMED = [
  withS(honest, (s) => s + ORDER),
  withS(UNUSUAL_BUT_VALID[2], () => ORDER),
  { ...honest, publicKey: OFF_CURVE },
  { ...honest, signature: Buffer.concat([OFF_CURVE, honest.signature.subarray(32)]) },
  { ...honest, signature: honest.signature.subarray(1) },
  { ...honest, publicKey: honest.publicKey.subarray(1) },
];
const UNUSUAL_AND_BAD = UNUSUAL_BUT_VALID.filter((_, index) => index % 8 === 0).map((claim) =>
  withS(claim, (s) => s + 1n),
);
const MUTATED = mutatedClaims(30, 1);
const NOBLE_ON_MUTATED = noble.verifyAll(MUTATED);

const both = (answers) => ({ batch: answers, alone: answers });

test("the cases hold all 14 encodings of small order, and mutations of both outcomes", () => {
  expect(new Set(SMALL_ORDER_ENCODINGS.map((bytes) => bytes.toString("hex"))).size).toBe(14);
  expect(new Set(NOBLE_ON_MUTATED)).toEqual(new Set([true, false]));
});

describe.each(BACKENDS)("%s", async (name) => {
  const backend = await loadBackend(name);

  test("accepts points of small and of mixed order, in every encoding", () => {
    expect(answersOf(backend, UNUSUAL_BUT_VALID)).toEqual(both(UNUSUAL_BUT_VALID.map(() => true)));
  });

  test("refuses a false equation, a large s and points off the curve, and only those of a batch", () => {
    const bad = [...ORDINARY_BAD, ...MALFORMED, ...UNUSUAL_AND_BAD];
    const claims = [honest, ...bad, mixedOrder(1, 2)];
    expect(answersOf(backend, claims)).toEqual(both([true, ...bad.map(() => false), true]));
  });

  test.skipIf(name === "noble")("agrees with noble on random mutations", () => {
    expect(answersOf(backend, MUTATED)).toEqual(both(NOBLE_ON_MUTATED));
  });

  test.runIf(name === "sodium")("takes the slow path without noble", () => {
    const nobleVerifier = vi.spyOn(noble, "verifier");
    expect(backend.verifyAll([mixedOrder(1, 2), UNUSUAL_AND_BAD[0]])).toEqual([true, false]);
    expect(nobleVerifier).not.toHaveBeenCalled();
    nobleVerifier.mockRestore();
  });

  test("counts the checks that take the slow path", () => {
    const slowChecksOf = (claims, untilBad) => {
      const before = backend.slowChecks();
      backend.verifyAll(claims, untilBad);
      return backend.slowChecks() - before;
    };
    const strict = name === "sodium" || name === "node";
    expect(slowChecksOf([honest, ...MALFORMED])).toBe(0);
    expect(slowChecksOf(ORDINARY_BAD)).toBe(strict ? ORDINARY_BAD.length : 0);
    expect(slowChecksOf([UNUSUAL_AND_BAD[0], UNUSUAL_AND_BAD[0]])).toBe(strict ? 2 : 0);
    expect(slowChecksOf(UNUSUAL_AND_BAD, true)).toBe(strict ? 1 : 0);
    if (name === "sodium") expect(slowChecksOf([UNUSUAL_BUT_VALID[0]])).toBe(1);
  });
});
