import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadSpecification, rulesOf } from "../../spec/proof/specification.js";
import { FastCore, fast, fastAsPrinted } from "../../src/consensus/fast.js";
import { CoreLevel } from "../../src/tools/explore/core-level.js";
import { play } from "../../src/tools/replay/play.js";
import { IgnoresValid, oneLess, SkipsValidate, VotesTwice, withCore } from "../support/faulty-cores.js";
import { conform, recorded } from "./conformance.js";

const RUNS = Number(process.env.CONFORMANCE_RUNS ?? 200);
const specification = loadSpecification();

async function explored(protocol, number) {
  const recorder = recorded(protocol);
  const { failure } = await new CoreLevel({ seed: 1, protocol: "fast" }, recorder.protocol).run(number);
  return { ...recorder.run, failure };
}

function replayed(protocol, schedule) {
  const recorder = recorded(protocol);
  expect(play(schedule, recorder.protocol).skipped).toEqual([]);
  return recorder.run;
}

test("in explorer runs, the core takes only steps of the proved relation, and takes every rule", async ({
  annotate,
}) => {
  const counts = Object.fromEntries(rulesOf(specification).map((rule) => [rule, 0]));
  const clusters = new Set();
  for (let number = 0; number < RUNS; number++) {
    const run = await explored(fast, number);
    const { fired, stray } = conform(specification, run);
    expect({ stray, failure: run.failure }, `run ${number}`).toEqual({});
    for (const rule of fired) counts[rule]++;
    const { powers, thresholds } = run.options;
    if (powers.some((power) => power > 1)) clusters.add("weighted");
    else clusters.add(powers.length === 5 * thresholds.faulty + 1 ? "5f+1" : "above 5f+1");
  }
  await annotate(JSON.stringify(counts));
  for (const [rule, count] of Object.entries(counts)) expect(count, rule).toBeGreaterThan(0);
  expect(clusters).toEqual(new Set(["5f+1", "above 5f+1", "weighted"]));
});

describe("the check refuses a core that", () => {
  class ForgetsValid extends FastCore {
    startRound(round) {
      this.valid = { round: -1, id: null };
      super.startRound(round);
    }
  }

  test.each([
    ["leaves out the repair", fastAsPrinted],
    ["takes 2f precommits as valid", oneLess(fast, "valid")],
    ["takes a quorum that is one smaller", oneLess(fast, "quorum")],
    ["ignores its valid value", withCore(fast, IgnoresValid)],
    ["forgets its valid value", withCore(fast, ForgetsValid)],
    ["does not validate", withCore(fast, SkipsValidate)],
    ["votes twice in a round", withCore(fast, VotesTwice)],
  ])("%s", async (_, protocol) => {
    let stray: unknown;
    for (let number = 0; number < 200 && !stray; number++) {
      ({ stray } = conform(specification, await explored(protocol, number)));
    }
    expect(stray).toBeDefined();
  });
});

// A refuted obligation shows only that this proof fails. These runs show that no other could succeed.
describe("from the start, the relation reaches a state that breaks a theorem", () => {
  function breaks(theorem, mutation, run) {
    let broken = false;
    const { stray } = conform(loadSpecification(mutation), run, (evaluate) => {
      broken ||= !evaluate(theorem);
    });
    expect(stray).toBeUndefined();
    return broken;
  }

  const attack = JSON.parse(readFileSync("examples/round-skip.json", "utf8"));

  test("with the printed rule, where the proved relation refuses node 4's skip", () => {
    const run = replayed(fastAsPrinted, attack);
    expect(breaks("agreement", "as-printed", run)).toBe(true);
    expect(breaks("lemma-2", "as-printed", run)).toBe(true);
    expect(conform(specification, run).stray).toMatchObject({ node: 4, input: { kind: "precommit", round: 1 } });
  });

  test("but not with the repair", () => {
    const recorder = recorded(fast);
    play(attack, recorder.protocol);
    for (const theorem of ["agreement", "lemma-2"]) expect(breaks(theorem, undefined, recorder.run)).toBe(false);
  });

  test.each([
    ["valid-2f", oneLess(fast, "valid")],
    ["small-quorum", oneLess(fast, "quorum")],
  ])("with %s", async (mutation, protocol) => {
    let broken = false;
    for (let number = 0; number < 20_000 && !broken; number++) {
      const run = await explored(protocol, number);
      broken = run.failure !== undefined && breaks("lemma-2", mutation, run);
    }
    expect(broken).toBe(true);
  });

  test("with W = 5f", () => {
    const proposal = (round, value) => ({ type: "proposal", from: 4, round, value, validRound: -1 });
    const precommits = (round, value, senders) => senders.map((from) => ({ type: "precommit", from, round, value }));
    const steps = [
      ...[0, 1, 2, 3].map((node) => ({ node, start: true })),
      ...[0, 1, 2].map((node) => ({ node, deliver: [proposal(0, "v")] })),
      { node: 3, timeout: { kind: "propose", round: 0 } },
      { node: 0, deliver: precommits(0, "v", [1, 2, 4]) },
      // Node 0 has decided v, yet the others see n-f precommits of which only 2f are for v.
      ...[1, 2, 3].flatMap((node) => [
        { node, deliver: [...precommits(0, "v", [1, 2]), ...precommits(0, null, [3, 4])] },
        { node, timeout: { kind: "precommit", round: 0 } },
        { node, deliver: [proposal(1, "w")] },
      ]),
      { node: 1, deliver: precommits(1, "w", [2, 3, 4]) },
    ];
    const run = replayed(fast, { n: 5, f: 1, correct: [0, 1, 2, 3], proposers: [4], steps });
    expect(breaks("agreement", "w-5f", run)).toBe(true);
    expect(() => conform(specification, run)).toThrow("the run breaks fault-model");
  });
});
