/** The rules, lemmas and theorems of the Fast Tendermint paper, by name. n = 6 and f = 1, so n-f = 5 and 2f+1 = 3. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fast, fastAsPrinted } from "../../src/consensus/fast.js";
import { NONE } from "../../src/consensus/types.js";
import { drive, enterRound, precommits, proposal, start, timeout, validated, value } from "./drive.js";

const othersThan = (self) => [0, 1, 2, 3, 4, 5].filter((id) => id !== self);
const unstarted = (self, options = {}) => drive(fast, { n: 6, self, ...options });

function inRound(round, self = 5, options = {}) {
  const node = unstarted(self, options);
  node.on(start);
  if (round > 0) enterRound(node, round, othersThan(self));
  return node;
}

/** Node 5, in `round`, with valid = (validRound, id). */
function holding(id, validRound, round) {
  const node = inRound(validRound);
  node.on(precommits(validRound, id, [0, 1, 2]));
  enterRound(node, round, othersThan(5));
  expect(node.core.state.valid).toEqual({ round: validRound, id });
  return node;
}

/** Delivers all that the nodes have sent to all of them, until they send no more. */
function gossip(nodes) {
  const everything = () => nodes.flatMap(({ sent }) => sent);
  for (let known = 0; known < everything().length; ) {
    const messages = everything();
    known = messages.length;
    for (const node of nodes) node.on(messages);
  }
}

const decisionsOf = (nodes) => nodes.map(({ core }) => core.decision);

describe("StartRound", () => {
  test("the proposer of round 0 proposes getValue() at once, and hears itself", () => {
    const node = unstarted(0);
    expect(node.on(start)).toEqual(["schedule propose(0)", "getValue()"]);
    expect(node.on(value(0, "v"))).toEqual(["PROPOSAL(0, v, -1)", "PRECOMMIT(0, v)"]);
  });

  test("any other node schedules OnTimeoutPropose", () => {
    expect(unstarted(5).on(start)).toEqual(["schedule propose(0)"]);
  });

  test("a proposer with a valid value re-proposes it, and does not call getValue()", () => {
    const node = inRound(0, 1);
    node.on(precommits(0, "v", [0, 2, 3]), precommits(0, null, [4, 5]));
    const effects = node.on(timeout("precommit", 0));
    expect(effects).toEqual(expect.arrayContaining(["PROPOSAL(1, v, 0)", "PRECOMMIT(1, v)"]));
    expect(effects).not.toContain("getValue()");
  });

  test("a proposal that came early is acted on when its round starts", () => {
    const node = inRound(0);
    expect(node.on(proposal(1, "v"))).toEqual([]);
    expect(enterRound(node, 1, othersThan(5))).toContain("PRECOMMIT(1, v)");
  });
});

describe("fresh-proposal rule", () => {
  test("precommits a value that passes validate", () => {
    expect(inRound(0).on(proposal(0, "v"))).toEqual(["PRECOMMIT(0, v)"]);
  });

  test("precommits nil for one that does not", () => {
    expect(inRound(0).on(proposal(0, "junk"))).toEqual(["PRECOMMIT(0, nil)"]);
  });

  test("precommits nil if another value is valid", () => {
    expect(holding("v", 0, 1).on(proposal(1, "w"))).toEqual(["PRECOMMIT(1, nil)"]);
  });

  test("precommits the valid value if it is proposed afresh", () => {
    expect(holding("v", 0, 1).on(proposal(1, "v"))).toEqual(["PRECOMMIT(1, v)"]);
  });

  test("ignores a node that is not the proposer", () => {
    expect(inRound(0).on({ ...proposal(0, "v"), from: 3 })).toEqual([]);
  });

  test("fires once, however many values the proposer sends", () => {
    expect(inRound(0).on(proposal(0, "v"), proposal(0, "w"))).toEqual(["PRECOMMIT(0, v)"]);
  });
});

describe("re-proposal rule", () => {
  test("waits for 2f+1 precommits of round vr, then takes the value as valid and precommits it", () => {
    const node = inRound(2);
    expect(node.on(proposal(2, "v", 0), precommits(0, "v", [0, 1]))).toEqual([]);
    expect(node.on(precommits(0, "v", [2]))).toEqual(["PRECOMMIT(2, v)"]);
    expect(node.core.state.valid).toEqual({ round: 0, id: "v" });
  });

  test.each([1, 2])("overrides a valid value of round 1 when vr is %i", (vr) => {
    const node = holding("v", 1, 4);
    expect(node.on(precommits(vr, "w", [0, 3, 4]), proposal(4, "w", vr))).toEqual(["PRECOMMIT(4, w)"]);
    expect(node.core.state.valid).toEqual({ round: vr, id: "w" });
  });

  test("precommits nil if another value is valid since after vr", () => {
    const node = holding("v", 1, 2);
    expect(node.on(precommits(0, "w", [0, 1, 2]), proposal(2, "w", 0))).toEqual(["PRECOMMIT(2, nil)"]);
    expect(node.core.state.valid).toEqual({ round: 1, id: "v" });
  });

  test("precommits the valid value under an older vr, and keeps the newer round", () => {
    const node = holding("v", 1, 2);
    expect(node.on(precommits(0, "v", [0, 1, 2]), proposal(2, "v", 0))).toEqual(["PRECOMMIT(2, v)"]);
    expect(node.core.state.valid).toEqual({ round: 1, id: "v" });
  });

  test("needs vr < round", () => {
    expect(inRound(1).on(precommits(1, "v", [0, 1, 2]), proposal(1, "v", 1))).toEqual([]);
  });

  test("does not call validate", () => {
    const node = inRound(1, 5, { slowApp: true });
    expect(node.on(precommits(0, "v", [0, 1, 2]), proposal(1, "v", 0))).toEqual(["PRECOMMIT(1, v)"]);
  });
});

describe("observation rule", () => {
  test("2f+1 precommits of the current round make a value valid, even without its proposal", () => {
    const node = inRound(0);
    node.on(precommits(0, "v", [0, 1, 1]));
    expect(node.core.state.valid).toEqual(NONE);
    node.on(precommits(0, "v", [2]));
    expect(node.core.state.valid).toEqual({ round: 0, id: "v" });
  });

  test("of two values with 2f+1 in one round, the first stays", () => {
    const node = inRound(0);
    node.on(precommits(0, "w", [0, 1, 2]), precommits(0, "v", [0, 3, 4]));
    expect(node.core.state.valid).toEqual({ round: 0, id: "w" });
  });

  test("does not fire for nil, for a past round or for a future one", () => {
    const node = inRound(1);
    node.on(precommits(1, null, [0, 1, 2]), precommits(0, "v", [0, 1, 2]), precommits(2, "v", [0, 1, 2]));
    expect(node.core.state.valid).toEqual(NONE);
  });
});

describe("quorum any rule", () => {
  test("n-f precommits for anything schedule OnTimeoutPrecommit, the first time only", () => {
    const node = inRound(0);
    expect(node.on(precommits(0, "v", [0, 1]), precommits(0, null, [2, 3]))).toEqual([]);
    expect(node.on(precommits(0, "w", [4]))).toEqual(["schedule precommit(0)"]);
    expect(node.on(timeout("propose", 0))).toEqual(["PRECOMMIT(0, nil)"]);
  });

  test("is the only way to skip: f+1 messages of a later round do nothing", () => {
    const node = inRound(0);
    expect(node.on(proposal(3, "v"), precommits(3, null, [0, 1, 2, 3]))).toEqual([]);
    expect(node.on(precommits(3, null, [4]))).toEqual(["schedule precommit(3)"]);
    expect(node.core.state.round).toBe(0);
  });

  test("does not fire for a past round", () => {
    expect(inRound(2).on(precommits(0, null, othersThan(5)))).toEqual([]);
  });
});

describe("decision rule", () => {
  test("the proposal and n-f precommits decide", () => {
    const node = inRound(0);
    expect(node.on(proposal(0, "v"), precommits(0, "v", [0, 1, 2]))).toEqual(["PRECOMMIT(0, v)"]);
    expect(node.on(precommits(0, "v", [3]))).toEqual(["decide(v)"]);
  });

  test("needs the fresh proposal, since a re-proposal does not carry the value", () => {
    const node = inRound(2);
    node.on(proposal(1, "v", 0), precommits(1, "v", othersThan(5)));
    expect(node.core.decision).toBeNull();
    expect(node.on(proposal(0, "v"))).toEqual(["decide(v)"]);
  });

  test("takes the precommits of any round, but does not add up rounds", () => {
    const node = inRound(0);
    node.on(proposal(1, "v"), precommits(2, "v", [0, 1, 2]), precommits(3, "v", [3, 4]));
    expect(node.core.decision).toBeNull();
    expect(node.on(precommits(3, "v", [0, 1, 2]))).toEqual(["decide(v)"]);
  });
});

describe("WaitForValid", () => {
  test("ends as soon as the round before has a valid value", () => {
    const node = unstarted(2);
    node.on(start);
    expect(enterRound(node, 2, othersThan(2))).toEqual(["schedule precommit(1)", "schedule waitForValid(2)"]);
    expect(node.on(precommits(1, "v", [0, 1, 3]))).toContain("PROPOSAL(2, v, 1)");
    expect(node.on(timeout("waitForValid", 2))).toEqual([]);
  });

  test("otherwise ends at its timeout, with the highest valid value", () => {
    const node = inRound(3, 3);
    expect(node.on(precommits(1, "w", [0, 1, 2]), precommits(0, "v", [0, 1, 2]))).toEqual([]);
    expect(node.on(timeout("waitForValid", 3))).toContain("PROPOSAL(3, w, 1)");
  });

  test("leads to a fresh proposal if no earlier round has a valid value", () => {
    const node = inRound(1, 1);
    expect(node.on(precommits(2, "v", [0, 2, 3]))).toEqual([]);
    expect(node.on(timeout("waitForValid", 1), value(1, "w"))).toContain("PROPOSAL(1, w, -1)");
  });
});

describe("OnTimeoutPropose", () => {
  test("precommits nil, after which the proposal is too late", () => {
    expect(inRound(0).on(timeout("propose", 0), proposal(0, "v"))).toEqual(["PRECOMMIT(0, nil)"]);
  });

  test("does nothing after a precommit, or for a past round", () => {
    expect(inRound(0).on(proposal(0, "v"), timeout("propose", 0))).toEqual(["PRECOMMIT(0, v)"]);
    expect(inRound(1).on(timeout("propose", 0))).toEqual([]);
  });
});

describe("OnTimeoutPrecommit", () => {
  test.each([0, 3])("for round %i starts the round after it", (round) => {
    const node = inRound(0);
    node.on(precommits(round, null, othersThan(5)));
    expect(node.on(timeout("precommit", round))).toEqual([`schedule propose(${round + 1})`]);
  });

  test("does nothing for a past round, or after the decision", () => {
    expect(inRound(2).on(timeout("precommit", 0))).toEqual([]);
    const node = inRound(0);
    node.on(precommits(0, "v", othersThan(5)), proposal(0, "v"));
    expect(node.on(timeout("precommit", 0))).toEqual([]);
  });

  test.each([
    ["with the repair, observes the round that it skips", fast, { round: 1, id: "v" }],
    ["as printed, does not", fastAsPrinted, NONE],
  ])("%s", (_, protocol, valid) => {
    const node = drive(protocol, { n: 6, self: 5 });
    node.on(start, precommits(1, "v", [0, 1, 2, 3]), precommits(1, null, [4]), timeout("precommit", 1));
    expect(node.core.state).toMatchObject({ round: 2, valid });
  });
});

describe("safety", () => {
  test("Lemma 1: any n-f nodes and any 2f+1 share more than f", () => {
    const { faulty, quorum, valid } = fast.thresholds(6, 1);
    const size = (set) => set.toString(2).replaceAll("0", "").length;
    const setsOf = (nodes) => [...Array(2 ** 6).keys()].filter((set) => size(set) === nodes);
    const shared = setsOf(quorum).flatMap((a) => setsOf(valid).map((b) => size(a & b)));
    expect(Math.min(...shared)).toBe(faulty + 1);
  });

  // Nodes 0 to 3 precommit v in round 1, so Byzantine node 4 can have it decided. Node 5 precommitted nil.
  test("Lemma 2: whoever leaves a round in which v can be decided holds v, and refuses another value", () => {
    const heard = fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 4 });
    const story = fc.property(heard, fc.constantFrom("w", null), (senders, lie) => {
      const node = inRound(1);
      node.on(timeout("propose", 1), ...senders.map((from) => precommits(1, from === 4 ? lie : "v", [from])));
      expect(node.on(timeout("precommit", 1), proposal(2, "w"))).toEqual(["schedule propose(2)", "PRECOMMIT(2, nil)"]);
      expect(node.core.state.valid).toEqual({ round: 1, id: "v" });
    });
    fc.assert(story, { seed: 1 });
  });

  test("Agreement: after one node decides alone, a Byzantine proposer cannot lead the others elsewhere", () => {
    const [first, ...rest] = [0, 2, 3, 4, 5].map((self) => inRound(0, self));
    first.on(value(0, "v"));
    for (const node of rest) node.on(node === rest[3] ? timeout("propose", 0) : proposal(0, "v"));
    first.on(precommits(0, "v", [1, 2, 3, 4]));
    expect(first.core.decision).toBe("v");

    for (const node of rest) node.on(precommits(0, "w", [1]));
    gossip([first, ...rest]);
    for (const node of rest) {
      expect(node.on(timeout("precommit", 0), proposal(1, "w"), precommits(1, "w", [1]))).toContain(
        "PRECOMMIT(1, nil)",
      );
    }
    gossip(rest);
    for (const node of rest) node.on(timeout("precommit", 1));
    rest[0].on(timeout("waitForValid", 2));
    gossip(rest);
    for (const node of rest) node.on(precommits(2, "v", [1]));
    expect(decisionsOf(rest)).toEqual(["v", "v", "v", "v"]);
  });

  test("Validity: a value that fails validate gets no correct precommit, proposed afresh or again", () => {
    const nodes = [2, 3, 4, 5, 1].map((self) => inRound(0, self));
    for (const node of nodes) node.on(proposal(0, "junk"), precommits(0, "junk", [0]));
    gossip(nodes);
    expect(nodes.map(({ sent }) => sent.map(({ id }) => id))).toEqual(Array(5).fill([null]));

    // Round 6 is node 0's again. Its own precommit is all that it can cite.
    const [node] = nodes;
    enterRound(node, 6, othersThan(2));
    expect(node.on({ ...proposal(6, "junk", 0), from: 0 })).toEqual([]);
    expect(decisionsOf(nodes)).toEqual(Array(5).fill(null));
  });
});

describe("liveness", () => {
  /** Byzantine node 0 proposes v to nodes 4 and 5, and shows its precommit to node 5 alone. All enter round 1. */
  function afterSplitRound() {
    const nodes = [1, 2, 3, 4, 5].map((self) => inRound(0, self));
    for (const [index, node] of nodes.entries()) node.on(index < 3 ? timeout("propose", 0) : proposal(0, "v"));
    nodes[4].on(precommits(0, "v", [0]));
    gossip(nodes);
    for (const node of nodes) node.on(timeout("precommit", 0));
    expect(nodes.map(({ core }) => core.state.valid.id)).toEqual([null, null, null, null, "v"]);
    return nodes;
  }

  test("Lemma 3: a proposer that waits for gossip proposes the highest valid value of any correct node", () => {
    const [proposer] = afterSplitRound();
    expect(proposer.on(precommits(0, "v", [0]))).toContain("PROPOSAL(1, v, 0)");
  });

  test("Lemma 4: if gossip beats the timers, all decide in a correct proposer's round", () => {
    const nodes = afterSplitRound();
    for (const node of nodes) node.on(precommits(0, "v", [0]), proposal(0, "v"));
    gossip(nodes);
    expect(nodes.map(({ core }) => [core.state.round, core.decision])).toEqual(Array(5).fill([1, "v"]));
  });

  test("Termination: a round whose timers are too short fails, and a later one decides", () => {
    const nodes = afterSplitRound();
    nodes[0].on(timeout("waitForValid", 1), value(1, "w"));
    gossip(nodes);
    expect(decisionsOf(nodes)).toEqual(Array(5).fill(null));
    for (const node of nodes) node.on(timeout("precommit", 1));
    gossip(nodes);
    expect(decisionsOf(nodes)).toEqual(Array(5).fill("w"));
  });
});

describe("beyond the paper: an application that answers later", () => {
  test("the precommit waits for validate, which is asked once", () => {
    const node = inRound(0, 5, { slowApp: true });
    expect(node.on(proposal(0, "v"), precommits(0, "v", [0]))).toEqual(["validate(v)"]);
    expect(node.on(validated("v"))).toEqual(["PRECOMMIT(0, v)"]);
  });

  test("a verdict that comes after the propose timeout brings no second precommit", () => {
    const node = inRound(0, 5, { slowApp: true });
    expect(node.on(proposal(0, "v"), timeout("propose", 0), validated("v"))).toEqual([
      "validate(v)",
      "PRECOMMIT(0, nil)",
    ]);
  });

  test("a proposer whose getValue() does not answer in time precommits nil, and never proposes", () => {
    expect(inRound(0, 0).on(timeout("propose", 0), value(0, "v"))).toEqual(["PRECOMMIT(0, nil)"]);
  });

  test("a value for an earlier round is ignored, even by the same proposer", () => {
    const node = inRound(6, 0);
    expect(node.on(value(6, "unasked"), timeout("waitForValid", 6))).toEqual(["schedule propose(6)", "getValue()"]);
    expect(node.on(value(0, "stale"))).toEqual([]);
    expect(node.on(value(6, "v"), value(6, "w"))).toEqual(["PROPOSAL(6, v, -1)", "PRECOMMIT(6, v)"]);
  });
});

describe("beyond the paper: a restart", () => {
  test("a node that has precommitted does not precommit again in that round", () => {
    const before = inRound(1);
    before.on(proposal(1, "v"));
    const node = unstarted(5, { resume: before.core.state });
    expect(node.on(start, proposal(1, "w"), timeout("propose", 1))).toEqual([]);
    enterRound(node, 2, othersThan(5));
    expect(node.on(proposal(2, "w"))).toEqual(["PRECOMMIT(2, w)"]);
  });

  test("a proposer that has proposed does not propose again, and still precommits", () => {
    const before = inRound(0, 0, { slowApp: true });
    before.on(value(0, "v"));
    const node = unstarted(0, { resume: before.core.state });
    expect(node.on(start, value(0, "w"))).toEqual(["schedule propose(0)"]);
    expect(node.on(before.sent)).toEqual(["PRECOMMIT(0, v)"]);
  });

  test("a node keeps its valid value", () => {
    const node = unstarted(5, { resume: holding("v", 0, 1).core.state });
    expect(node.on(start, proposal(1, "w"))).toEqual(["schedule propose(1)", "PRECOMMIT(1, nil)"]);
  });
});
