import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { classic } from "../../src/consensus/classic.js";
import { fast } from "../../src/consensus/fast.js";
import { Tally } from "../../src/consensus/tally.js";
import { mostFaulty, powerOf, proposerRotation, totalPower } from "../../src/consensus/validators.js";
import { precommits } from "./drive.js";

const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 200 });
const range = (length) => [...Array(length).keys()];

const equalPowers = fc.integer({ min: 1, max: 60 }).map((n) => Array(n).fill(1));
const unequalPowers = (max) => fc.array(fc.integer({ min: 1, max }), { minLength: 1, maxLength: 24, size: "max" });

/** Powers, thresholds with f at its maximum or lower, and the nodes in a random order. */
const committees = (protocol) =>
  fc.oneof(equalPowers, unequalPowers(20), unequalPowers(2 ** 40)).chain((powers) => {
    const total = totalPower(powers);
    const most = mostFaulty(protocol, total);
    return fc.record({
      powers: fc.constant(powers),
      thresholds: fc
        .oneof(fc.constant(most), fc.integer({ min: 0, max: most }))
        .map((f) => protocol.thresholds(total, f)),
      order: fc.shuffledSubarray(range(powers.length), { minLength: powers.length }),
    });
  });

/** The shortest prefix with that much power. */
function reaching(powers, order, threshold) {
  const taken = [];
  for (const node of order) if (powerOf(powers, taken) < threshold) taken.push(node);
  return taken;
}

/** The sets start from opposite ends, so that they share as little as this order allows. */
function sharedPower({ powers, order }, first, second) {
  const others = new Set(reaching(powers, order.toReversed(), second));
  return powerOf(
    powers,
    reaching(powers, order, first).filter((node) => others.has(node)),
  );
}

describe.each([fast, classic])("the thresholds of $title", (protocol) => {
  test("allow the largest f for which W > resilience × f", () => {
    check(fc.oneof(fc.integer({ min: 1, max: 100 }), fc.integer({ min: 1, max: 2 ** 48 })), (total) => {
      const f = mostFaulty(protocol, total);
      expect(total).toBeGreaterThan(protocol.resilience * f);
      expect(total).toBeLessThanOrEqual(protocol.resilience * (f + 1));
    });
  });

  test("can be reached without the faulty nodes, and not by them alone", () => {
    check(committees(protocol), ({ powers, thresholds: { faulty, quorum, valid } }) => {
      for (const threshold of [quorum, valid]) {
        expect(threshold).toBeLessThanOrEqual(totalPower(powers) - faulty);
        expect(threshold).toBeGreaterThan(faulty);
      }
    });
  });

  test("make a quorum share a correct node with any quorum and any certificate", () => {
    check(committees(protocol), (committee) => {
      const { faulty, quorum, valid } = committee.thresholds;
      expect(sharedPower(committee, quorum, quorum)).toBeGreaterThan(faulty);
      expect(sharedPower(committee, quorum, valid)).toBeGreaterThan(faulty);
    });
  });
});

describe("Fast Tendermint's quorum", () => {
  test("shares 2f+1 correct power with any other, as Lemma 2 needs", () => {
    check(committees(fast), (committee) => {
      const { faulty, quorum, valid } = committee.thresholds;
      expect(sharedPower(committee, quorum, quorum) - faulty).toBeGreaterThanOrEqual(valid);
    });
  });

  test.each([7, 8, 9, 10])("is n-f at n = %i, where 4f+1 would break Lemma 1", (n) => {
    const committee = { powers: Array(n).fill(1), order: range(n) };
    const { faulty, quorum, valid } = fast.thresholds(n, mostFaulty(fast, n));
    expect({ faulty, quorum, valid }).toEqual({ faulty: 1, quorum: n - 1, valid: 3 });
    expect(sharedPower(committee, 4 * faulty + 1, valid)).toBeLessThanOrEqual(faulty);
  });
});

describe("the tally", () => {
  test("counts an equivocator once for each value, and once towards any", () => {
    const tally = new Tally(Array(6).fill(1), fast.thresholds(6, 1));
    for (const id of ["v", "w", null, "v"]) for (const vote of precommits(0, id, [0, 1, 2, 3])) tally.add(vote);
    expect(["v", "w", null].map((id) => tally.powerFor(0, id))).toEqual([4, 4, 4]);
    expect(tally.fullRounds).toEqual([]);
    tally.add(precommits(0, "w", [4])[0]);
    expect(tally).toMatchObject({ fullRounds: [0], quorums: [{ round: 0, id: "w" }] });
    expect(tally.validIn(0)).toBe("v");
  });

  test("agrees with a recount, whatever is repeated, contradicted or from an unknown node", () => {
    const ids = ["v", "w", null];
    const vote = fc.record({ from: fc.nat(6), round: fc.nat(1), id: fc.constantFrom(...ids) });
    const sixPowers = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 6, maxLength: 6 });
    check(sixPowers, fc.array(vote, { maxLength: 90, size: "max" }), (powers, votes) => {
      const thresholds = fast.thresholds(totalPower(powers), mostFaulty(fast, totalPower(powers)));
      const tally = new Tally(powers, thresholds);
      for (const cast of votes) tally.add({ type: "precommit", ...cast });

      const power = (some) => powerOf(powers, new Set(some.map(({ from }) => from)));
      for (const round of [0, 1]) {
        const cast = votes.filter((one) => one.round === round);
        const powerFor = (id, upTo = cast.length) => power(cast.slice(0, upTo).filter((one) => one.id === id));
        const firstValid = cast.find(({ id }, index) => id !== null && powerFor(id, index + 1) >= thresholds.valid);
        const quorums = tally.quorums.filter((quorum) => quorum.round === round).map(({ id }) => id);
        expect(ids.map((id) => tally.powerFor(round, id))).toEqual(ids.map((id) => powerFor(id)));
        expect(tally.validIn(round)).toBe(firstValid?.id);
        expect(quorums.sort()).toEqual(["v", "w"].filter((id) => powerFor(id) >= thresholds.quorum));
        expect(tally.fullRounds.filter((full) => full === round)).toEqual(
          power(cast) >= thresholds.quorum ? [round] : [],
        );
      }
    });
  });
});

describe("proposer rotation", () => {
  const heights = fc.integer({ min: 1, max: 2 ** 31 - 1 });

  function turnsIn(powers, height, length) {
    const proposer = proposerRotation(powers);
    const turns = powers.map(() => 0);
    for (const round of range(length)) turns[proposer(height, round)]++;
    return turns;
  }

  test("is (height + round) mod n with equal powers", () => {
    check(equalPowers, fc.integer({ min: 1, max: 9 }), heights, fc.nat(1000), (ones, power, height, round) => {
      expect(proposerRotation(ones.map(() => power))(height, round)).toBe((height + round) % ones.length);
    });
  });

  test("depends on height + round alone", () => {
    check(unequalPowers(2 ** 40), heights, fc.nat(1000), (powers, height, round) => {
      const proposer = proposerRotation(powers);
      expect(proposer(height, round)).toBe(proposer(height + round, 0));
    });
  });

  test("gives each node exactly its power in any W turns in a row", () => {
    check(unequalPowers(20), heights, (powers, height) => {
      expect(turnsIn(powers, height, totalPower(powers))).toEqual(powers);
    });
  });

  // Each halving of the set rounds by less than one turn.
  test("keeps each node within log2(n) turns of its share, in a window of any length", () => {
    const anyPowers = fc.oneof(unequalPowers(100), unequalPowers(2 ** 40));
    check(anyPowers, heights, fc.integer({ min: 1, max: 300 }), (powers, height, length) => {
      const share = (node) => (length * powers[node]) / totalPower(powers);
      const errors = turnsIn(powers, height, length).map((turns, node) => Math.abs(turns - share(node)));
      expect(Math.max(...errors)).toBeLessThanOrEqual(Math.ceil(Math.log2(powers.length)) + 1e-9);
    });
  });

  test("does not give a heavy node its turns all at once", () => {
    const proposer = proposerRotation([1000, 1001]);
    expect(range(8).map((round) => proposer(1, round))).toEqual([1, 0, 1, 0, 1, 0, 1, 0]);
  });
});
