import { expect, test } from "vitest";
import { loadBackend } from "../../src/crypto/backends.js";
import { noble } from "../../src/crypto/noble.js";
import { BACKENDS } from "../support/backends.js";
import { answersOf, claimOf, mutatedClaims, SMALL_ORDER_ENCODINGS } from "../support/signatures.js";

const SMALL_PAIRS = SMALL_ORDER_ENCODINGS.flatMap((key) => SMALL_ORDER_ENCODINGS.map((r) => claimOf(key, 0n, r, 0n)));
const MUTATED = mutatedClaims(1000, 2);
const EXPECTED = [...SMALL_PAIRS.map(() => true), ...noble.verifyAll(MUTATED)];

test.each(BACKENDS.filter((name) => name !== "noble"))(
  "%s accepts all 196 pairs of small order, and agrees with noble on 1,000 mutations",
  async (name) => {
    const answers = answersOf(await loadBackend(name), [...SMALL_PAIRS, ...MUTATED]);
    expect(answers).toEqual({ batch: EXPECTED, alone: EXPECTED });
  },
);
