import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { operandsOf, parse, redefine, type Script } from "./smtlib.js";

const FOLDER = join(dirname(createRequire(import.meta.url).resolve("#package")), "spec", "proof");
const FILES = ["quorums.smt2", "rules.smt2", "invariant.smt2"];

/** Unsafe changes to the protocol, each of one definition. The proof must fail with any of them. */
export const MUTATIONS = {
  "as-printed": "(define-fun leaves-round ((r Int)) Bool (= after (StartRound (+ r 1) before)))",
  "valid-2f": "(define-fun valid-power () Int (* 2 f))",
  "small-quorum": "(define-fun quorum-power () Int (- W f 1))",
  "w-5f": "(define-fun resilience () Bool (and (= W (* 5 f)) (> f 0)))",
} as const;
export type Mutation = keyof typeof MUTATIONS;

export function loadSpecification(mutation?: Mutation): Script {
  const script = FILES.flatMap((file) => parse(readFileSync(join(FOLDER, file), "utf8")));
  return mutation ? redefine(script, parse(MUTATIONS[mutation])) : script;
}

export function rulesOf(specification: Script): string[] {
  return operandsOf(specification, "some-rule", "or");
}
