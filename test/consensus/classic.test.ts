/** Algorithm 1 of arXiv:1807.04938, line by line. n = 4 and f = 1, so the paper's 2f+1 is 3. */
import { describe, expect, test } from "vitest";
import { classic } from "../../src/consensus/classic.js";
import { NONE } from "../../src/consensus/types.js";
import { drive, precommits, prevotes, proposal, start, timeout, validated, value } from "./drive.js";

const unstarted = (self, options = {}) => drive(classic, { n: 4, self, ...options });

/** Line 55 takes the node there, on nil precommits that enable no other rule. */
function skipTo(node, round) {
  const effects = node.on(precommits(round, null, [0, 1]));
  expect(node.core.state.round).toBe(round);
  return effects;
}

function inRound(round, self = 3, options = {}) {
  const node = unstarted(self, options);
  node.on(start);
  if (round > 0) skipTo(node, round);
  return node;
}

function lockedOn(id, round, self = 3) {
  const node = inRound(round, self);
  node.on(proposal(round, id), prevotes(round, id, [0, 1]));
  expect(node.core.state.locked).toEqual({ round, id });
  return node;
}

describe("line 11: StartRound", () => {
  test("the proposer proposes getValue()", () => {
    const effects = unstarted(0).on(start, value(0, "v"));
    expect(effects).toEqual(["schedule propose(0)", "getValue()", "PROPOSAL(0, v, -1)", "PREVOTE(0, v)"]);
  });

  test("a proposer with a valid value re-proposes it without waiting", () => {
    expect(skipTo(lockedOn("v", 0, 2), 2)).toEqual(["schedule propose(2)", "PROPOSAL(2, v, 0)", "PREVOTE(2, v)"]);
  });

  test("any other node schedules OnTimeoutPropose", () => {
    expect(unstarted(3).on(start)).toEqual(["schedule propose(0)"]);
  });
});

describe("line 22: a fresh proposal", () => {
  test("gets one prevote, for the first value that the proposer sent", () => {
    const effects = inRound(0).on({ ...proposal(0, "x"), from: 1 }, proposal(0, "v"), proposal(0, "w"));
    expect(effects).toEqual(["PREVOTE(0, v)"]);
  });

  test("gets nil if it is not valid", () => {
    expect(inRound(0).on(proposal(0, "junk"))).toEqual(["PREVOTE(0, nil)"]);
  });

  test.each([
    ["v", "v"],
    ["w", "nil"],
  ])("of %s gets %s from a node locked on v", (id, vote) => {
    const node = lockedOn("v", 0);
    skipTo(node, 1);
    expect(node.on(proposal(1, id))).toEqual([`PREVOTE(1, ${vote})`]);
  });
});

describe("line 28: a re-proposal", () => {
  test("waits for 2f+1 prevotes of round vr, which outweigh an older lock", () => {
    const node = lockedOn("v", 0);
    skipTo(node, 2);
    expect(node.on(proposal(2, "w", 1), prevotes(1, "w", [0, 1]))).toEqual([]);
    expect(node.on(prevotes(1, "w", [2]))).toEqual(["PREVOTE(2, w)"]);
    expect(node.core.state.locked).toEqual({ round: 0, id: "v" });
  });

  test.each([
    ["v", "v"],
    ["w", "nil"],
  ])("of %s gets %s from a node locked on v since after vr", (id, vote) => {
    const node = lockedOn("v", 1);
    skipTo(node, 2);
    expect(node.on(prevotes(0, id, [0, 1, 2]), proposal(2, id, 0))).toEqual([`PREVOTE(2, ${vote})`]);
  });

  test("gets nil if it is not valid", () => {
    expect(inRound(1).on(prevotes(0, "junk", [0, 1, 2]), proposal(1, "junk", 0))).toEqual(["PREVOTE(1, nil)"]);
  });

  test("needs vr < round", () => {
    expect(inRound(1).on(prevotes(1, "v", [0, 1, 2]), proposal(1, "v", 1))).toEqual([]);
  });
});

describe("line 34: 2f+1 prevotes for anything", () => {
  test("schedule OnTimeoutPrevote, the first time only", () => {
    const node = inRound(0);
    expect(node.on(proposal(0, "v"), prevotes(0, "v", [0]))).toEqual(["PREVOTE(0, v)"]);
    expect(node.on(prevotes(0, null, [1, 2]))).toEqual(["schedule prevote(0)"]);
  });

  test("wait until this node has prevoted", () => {
    const node = inRound(0);
    expect(node.on(prevotes(0, "v", [0, 1]), prevotes(0, null, [2]))).toEqual([]);
    expect(node.on(timeout("propose", 0))).toEqual(["PREVOTE(0, nil)", "schedule prevote(0)"]);
  });
});

describe("line 36: the proposal and 2f+1 prevotes for it", () => {
  test("lock the value, make it valid and precommit it", () => {
    const node = inRound(0);
    expect(node.on(proposal(0, "v"), prevotes(0, "v", [0, 1]))).toEqual(["PREVOTE(0, v)", "PRECOMMIT(0, v)"]);
    expect(node.core.state).toMatchObject({ locked: { round: 0, id: "v" }, valid: { round: 0, id: "v" } });
  });

  test("after a nil precommit, only make it valid", () => {
    const node = inRound(0);
    node.on(proposal(0, "v"), prevotes(0, "v", [0]), prevotes(0, null, [1]), timeout("prevote", 0));
    expect(node.on(prevotes(0, "v", [2]))).toEqual([]);
    expect(node.core.state).toMatchObject({ locked: NONE, valid: { round: 0, id: "v" } });
  });

  test("are both needed", () => {
    const node = inRound(0);
    node.on(timeout("propose", 0), prevotes(0, "v", [0, 1, 2]));
    expect(node.core.state.valid).toEqual(NONE);
    expect(node.on(proposal(0, "v"))).toEqual(["PRECOMMIT(0, v)"]);
  });
});

test("line 44: 2f+1 prevotes for nil precommit nil", () => {
  const effects = inRound(0).on(timeout("propose", 0), prevotes(0, null, [0, 1]));
  expect(effects).toEqual(["PREVOTE(0, nil)", "PRECOMMIT(0, nil)"]);
});

test("line 47: 2f+1 precommits for anything schedule OnTimeoutPrecommit, the first time only", () => {
  const node = inRound(0);
  expect(node.on(precommits(0, "v", [0, 1]))).toEqual([]);
  expect(node.on(precommits(0, null, [2, 1]))).toEqual(["schedule precommit(0)"]);
});

describe("line 49: a round's proposal and 2f+1 precommits for it", () => {
  test("decide, even in a past round", () => {
    const node = inRound(2);
    expect(node.on(proposal(0, "v"), precommits(0, "v", [0, 1]))).toEqual([]);
    expect(node.on(precommits(0, "v", [2]))).toEqual(["decide(v)"]);
  });

  test("must be of the same round", () => {
    const node = inRound(2);
    expect(node.on(proposal(0, "v"), precommits(1, "v", [0, 1, 2]))).toEqual([]);
    expect(node.on(proposal(1, "v", 0))).toEqual(["decide(v)"]);
  });

  test("do not decide a value that is not valid", () => {
    expect(inRound(2).on(proposal(0, "junk"), precommits(0, "junk", [0, 1, 2]))).toEqual([]);
  });
});

test("line 55: messages of a later round from f+1 nodes start that round", () => {
  const node = inRound(0);
  expect(node.on(prevotes(2, null, [0]), precommits(2, null, [0]), prevotes(1, null, [1]))).toEqual([]);
  expect(node.on(proposal(2, "v"))).toEqual(["schedule propose(2)", "PREVOTE(2, v)"]);
});

describe("the timeouts", () => {
  test("line 57: OnTimeoutPropose prevotes nil, unless the node has prevoted", () => {
    expect(inRound(0).on(timeout("propose", 0))).toEqual(["PREVOTE(0, nil)"]);
    expect(inRound(0).on(proposal(0, "v"), timeout("propose", 0))).toEqual(["PREVOTE(0, v)"]);
  });

  test("line 61: OnTimeoutPrevote precommits nil, unless the node has precommitted", () => {
    expect(inRound(0).on(proposal(0, "v"), timeout("prevote", 0))).toEqual(["PREVOTE(0, v)", "PRECOMMIT(0, nil)"]);
    expect(lockedOn("v", 0).on(timeout("prevote", 0))).toEqual([]);
  });

  test("line 65: OnTimeoutPrecommit starts the next round, and the lock stays", () => {
    const node = lockedOn("v", 0);
    node.on(precommits(0, null, [0, 1]));
    expect(node.on(timeout("precommit", 0))).toEqual(["schedule propose(1)"]);
    expect(node.core.state.locked).toEqual({ round: 0, id: "v" });
  });

  test("of a past round do nothing", () => {
    const node = inRound(1);
    expect(node.on(timeout("propose", 0), timeout("precommit", 0))).toEqual([]);
    expect(node.on(proposal(1, "v"), timeout("prevote", 0))).toEqual(["PREVOTE(1, v)"]);
  });
});

describe("beyond the paper", () => {
  test("the prevote and the decision wait for validate", () => {
    const voter = inRound(0, 3, { slowApp: true });
    expect(voter.on(proposal(0, "v"))).toEqual(["validate(v)"]);
    expect(voter.on(validated("v"))).toEqual(["PREVOTE(0, v)"]);

    const decider = inRound(1, 3, { slowApp: true });
    expect(decider.on(proposal(0, "v"), precommits(0, "v", [0, 1, 2]))).toEqual(["validate(v)"]);
    expect(decider.on(validated("v"))).toEqual(["decide(v)"]);
  });

  test("a proposer whose getValue() does not answer in time prevotes nil, and never proposes", () => {
    expect(inRound(0, 0).on(timeout("propose", 0), value(0, "v"))).toEqual(["PREVOTE(0, nil)"]);
  });

  test("restarted after its prevote, a node does not prevote again, and still precommits", () => {
    const before = inRound(0);
    before.on(proposal(0, "v"));
    const node = unstarted(3, { resume: before.core.state });
    expect(node.on(start, before.sent, proposal(0, "w"), timeout("propose", 0))).toEqual([]);
    expect(node.on(proposal(0, "v"), prevotes(0, "v", [0, 1]))).toContain("PRECOMMIT(0, v)");
  });

  test("restarted after its precommit, a node signs nothing more in that round, and keeps its lock", () => {
    const node = unstarted(3, { resume: lockedOn("v", 0).core.state });
    expect(node.on(start, proposal(0, "w"), prevotes(0, null, [0, 1, 2]), timeout("prevote", 0))).toEqual([]);
    skipTo(node, 1);
    expect(node.on(proposal(1, "w"))).toEqual(["PREVOTE(1, nil)"]);
  });
});
