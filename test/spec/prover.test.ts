// The parts of the proof that no solver checks: which formula may use which, and the changes made to the script.
import { describe, expect, test } from "vitest";
import { obligationsOf } from "../../spec/proof/obligations.js";
import { Prover } from "../../spec/proof/prover.js";
import { makeOpaque, parse, print, redefine, withNamedPredicates, withSuccessors } from "../../spec/proof/smtlib.js";
import { loadSpecification, rulesOf } from "../../spec/proof/specification.js";

const specification = loadSpecification();
const obligations = obligationsOf(specification);
const always = (answer) => new Prover(specification, { check: async () => answer });
const theorem = (hypotheses, goals) => ({ kind: "theorem", name: "a theorem", about: "protocol", hypotheses, goals });

describe("the prover", () => {
  test("takes no unknown for a proof, or for an example", async () => {
    expect(await always("unknown").check(obligations[0])).toMatchObject({ status: "unknown" });
    expect(await always("unknown").check(obligations.at(-1))).toEqual({ status: "unknown" });
  });

  test("fails an example whose hypotheses contradict each other", async () => {
    expect(await always("unsat").check(obligations.at(-1))).toEqual({ status: "impossible" });
  });

  test("lets a theorem use a formula only once it is proved, and only under the same hypotheses", async () => {
    const prover = always("unsat");
    const usingLemma = (hypotheses) => prover.check(theorem(hypotheses, { agreement: ["lemma-2"] }));
    expect(await usingLemma(["invariant"])).toEqual({ status: "blocked", by: "lemma-2" });
    await prover.check(theorem(["invariant"], { "lemma-2": ["invariant"] }));
    expect(await usingLemma(["initial"])).toEqual({ status: "blocked", by: "lemma-2" });
    expect(await usingLemma(["invariant"])).toEqual({ status: "proved" });
  });

  test("asks for every clause of the invariant after every rule", () => {
    const clauses = specification.find(([, name]) => name === "invariant")[4].slice(1);
    for (const rule of rulesOf(specification)) {
      const { goals } = obligations.find(({ kind, hypotheses }) => kind === "theorem" && hypotheses.includes(rule));
      expect(Object.keys(goals)).toEqual([...clauses.map((clause) => `next.${clause}`), "decisions-are-final"]);
    }
  });
});

describe("a script", () => {
  const lines = (script) => script.map(print);

  test.each([
    ["(assert false)", "is not a declaration or a definition"],
    ["(declare-const x Int", "does not close (declare-const x)"],
    ["(declare-const x Int))", "has not opened"],
  ])("cannot be %s", (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  test("cannot be changed at a name that it lacks", () => {
    expect(() => redefine(specification, parse("(define-fun quorum () Int 1)"))).toThrow("the script has no quorum");
  });

  test("gets a copy of whatever depends on the state, however indirectly", () => {
    const script = parse(`
      (declare-const x Int) (define-fun next.x () Int (+ x 1))
      (define-fun one () Int 1) (define-fun big () Bool (> x one)) (define-fun small () Bool (not big))`);
    expect(lines(withSuccessors(script, "next.")).filter((line) => !lines(script).includes(line))).toEqual([
      "(define-fun next.big () Bool (> next.x one))",
      "(define-fun next.small () Bool (not next.big))",
    ]);
  });

  test("is refused if a definition comes too early to get its copy", () => {
    const script = parse("(declare-const x Int) (define-fun big () Bool (> x 1)) (define-fun next.x () Int 0)");
    expect(() => withSuccessors(script, "next.")).toThrow("big must be defined after next.x");
  });

  test("keeps a named predicate's meaning, and loses an opaque one's", () => {
    const script = parse("(define-fun even ((x Int)) Bool (exists ((y Int)) (= x (+ y y))))");
    expect(lines(makeOpaque(script, ["even"]))).toEqual(["(declare-fun even (Int) Bool)"]);
    expect(lines(withNamedPredicates(script))).toEqual([
      "(declare-fun even (Int) Bool)",
      "(assert (forall ((x Int)) (! (= (even x) (exists ((y Int)) (= x (+ y y)))) :pattern ((even x)))))",
    ]);
  });
});
