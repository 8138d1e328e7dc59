/** What must be proved, and from what. Every name is that of a formula in the .smt2 files. */
import { type Cluster, LAGGING_NODE, SIX_EQUAL, WEIGHTED } from "./clusters.js";
import { operandsOf, type Script } from "./smtlib.js";
import { rulesOf } from "./specification.js";

/** For each goal, the formulas that the solver is shown. Each must be a hypothesis, or have been proved already. */
export type Goals = Readonly<Record<string, readonly string[]>>;

/** The hypotheses imply each goal, for any nodes, powers, rounds and values. */
export interface Theorem {
  readonly kind: "theorem";
  readonly name: string;
  /** `protocol` hides the thresholds, so that it can rely on nothing about quorums but the proved facts. */
  readonly about: "power" | "protocol";
  readonly hypotheses: readonly string[];
  readonly goals: Goals;
}

/** The hypotheses can all hold, so what is proved from them is not empty. */
export interface Example {
  readonly kind: "example";
  readonly name: string;
  readonly hypotheses: readonly string[];
  readonly cluster: Cluster;
}

export type Obligation = Theorem | Example;

const SETS = "meaning-of-intersection";
/** The laws of power are no assumption: the first two theorems are the base and the step of their induction. */
const MODEL = [SETS, "fault-model", "laws-of-power"];

const QUORUM_FACTS = [
  "lemma-1",
  "quorums-share-a-certificate",
  "quorum-is-a-certificate",
  "certificate-has-a-correct-node",
];
const HAS_A_CORRECT_NODE = [SETS, "quorum-is-a-certificate", "certificate-has-a-correct-node"];

/** These hold in any state in which the invariant does. */
const CONSEQUENCES: Goals = {
  "received-2f+1-were-sent": ["received-votes-were-sent"],
  "received-n-f-were-sent": ["received-votes-were-sent"],
  "n-f-are-2f+1": ["quorum-is-a-certificate"],
  "any-n-f-show-the-value": [SETS, "quorums-share-a-certificate", "received-votes-were-sent"],
  "later-2f+1-follow-a-quorum": [...HAS_A_CORRECT_NODE, "votes-are-in-the-past", "past-rounds-have-a-quorum"],
  "no-rival-gets-2f+1": [SETS, "lemma-1", "later-2f+1-follow-a-quorum", "next-round-stays-with-value"],
  "n-f-could-decide": [...HAS_A_CORRECT_NODE, "votes-are-in-the-past", "one-vote-in-a-round"],
  "could-decide-earlier": [],
  "lemma-2-in-advance": ["no-rival-gets-2f+1", "valid-values-have-2f+1"],
  "lemma-2": ["n-f-could-decide", "lemma-2-in-advance"],
  "n-f-agree": ["n-f-could-decide", "n-f-are-2f+1", "no-rival-gets-2f+1"],
  agreement: ["decisions-have-n-f", "n-f-agree"],
  validity: [...HAS_A_CORRECT_NODE, "decisions-have-n-f", "votes-are-validated"],
};

/** What a step needs, besides the clause itself, in order to keep a clause of the invariant. */
const NEEDED_TO_KEEP: Goals = {
  "votes-are-in-the-past": ["rounds-are-in-range"],
  "one-vote-in-a-round": ["votes-are-in-the-past"],
  "votes-are-validated": [...HAS_A_CORRECT_NODE, "received-votes-were-sent"],
  "valid-values-have-2f+1": ["received-2f+1-were-sent"],
  "decisions-have-n-f": ["received-n-f-were-sent"],
  "past-rounds-have-a-quorum": [
    ...HAS_A_CORRECT_NODE,
    "timers-have-a-quorum",
    "received-votes-were-sent",
    "votes-are-in-the-past",
  ],
  "next-round-holds-valid": ["timers-have-a-quorum", "any-n-f-show-the-value"],
  "next-round-stays-with-value": [
    "next-round-holds-valid",
    "votes-are-in-the-past",
    "received-2f+1-were-sent",
    "no-rival-gets-2f+1",
    "lemma-2-in-advance",
  ],
};

export function obligationsOf(specification: Script): Obligation[] {
  const clauses = operandsOf(specification, "invariant", "and");
  const rules = rulesOf(specification);
  const inAnyState = [...MODEL, ...clauses];
  const atStart = [...MODEL, "some-node-is-byzantine", "initial"];
  const firing = (rule: string) => ["p-is-correct", rule];

  const single = (about: Theorem["about"], hypotheses: string[], goal: string, using = hypotheses): Theorem => {
    return { kind: "theorem", name: goal, about, hypotheses, goals: { [goal]: using } };
  };
  const keepsInvariant = (rule: string): Theorem => {
    const kept = clauses.map((clause) => [
      `next.${clause}`,
      [clause, ...(NEEDED_TO_KEEP[clause] ?? []), ...firing(rule)],
    ]);
    const final = ["decisions-have-n-f", "received-n-f-were-sent", "n-f-agree", ...firing(rule)];
    return {
      kind: "theorem",
      name: `${rule} keeps the invariant and any decision`,
      about: "protocol",
      hypotheses: [...inAnyState, ...firing(rule)],
      goals: { ...Object.fromEntries(kept), "decisions-are-final": final },
    };
  };
  const example = (name: string, hypotheses: string[], cluster: Cluster): Example => {
    return { kind: "example", name, hypotheses, cluster };
  };

  return [
    { ...single("power", [SETS, "no-power"], "laws-of-power"), name: "laws-of-power hold with no power" },
    {
      ...single("power", [SETS, "laws-of-power", "stake-is-not-negative"], "grown.laws-of-power"),
      name: "laws-of-power hold when a node gains power",
    },
    ...QUORUM_FACTS.map((fact) => single("power", MODEL, fact)),
    { ...single("protocol", ["initial"], "invariant"), name: "the invariant holds at the start" },
    ...Object.entries(CONSEQUENCES).map(([goal, using]) => single("protocol", inAnyState, goal, [...using])),
    ...rules.map(keepsInvariant),
    example("the assumptions can hold at W = 5f+1", atStart, SIX_EQUAL),
    example("the assumptions can hold with unequal powers, at W = 5f+4", atStart, WEIGHTED),
    ...rules.map((rule) => example(`${rule} can fire`, [...inAnyState, ...firing(rule)], LAGGING_NODE)),
  ];
}
