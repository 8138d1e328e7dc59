import { type Cluster, COUNTER_MODEL_CLUSTERS, inCluster } from "./clusters.js";
import type { Example, Obligation, Theorem } from "./obligations.js";
import {
  denial,
  makeOpaque,
  print,
  type Script,
  type Term,
  withNamedPredicates,
  withoutPatterns,
  withSuccessors,
} from "./smtlib.js";
import type { Model, Search, Solver } from "./solver.js";

export type Verdict =
  | { readonly status: "proved" }
  /** The model meets every hypothesis, and not the goal. */
  | { readonly status: "refuted"; readonly goal: string; readonly cluster: Cluster; readonly model: Model }
  /** It rests on something that has not been proved, so it was not tried. */
  | { readonly status: "blocked"; readonly by: string }
  | { readonly status: "unknown"; readonly goal?: string }
  /** The hypotheses of an example contradict each other. */
  | { readonly status: "impossible" };

const THRESHOLDS = ["is-quorum", "is-certificate"];
/** Each limit is over ten times what the hardest query of its kind takes. */
const FOR_A_PROOF: Search = { limit: 1_000_000, buildsModels: false };
const FOR_A_MODEL: Search = { limit: 10_000_000, buildsModels: true };

/** Checks obligations in order, and lets each use only its own hypotheses and what has been proved from them. */
export class Prover {
  private readonly script: Script;
  private readonly preambles: Record<Theorem["about"], readonly Term[]>;
  private readonly proved: { goal: string; hypotheses: readonly string[] }[] = [];
  private firstFailure: string | undefined;

  constructor(
    specification: Script,
    private readonly solver: Solver,
  ) {
    const withNext = withSuccessors(specification, "next.");
    this.script = withSuccessors(withNext, "grown.");
    this.preambles = {
      power: withNamedPredicates(this.script, [...THRESHOLDS, ...THRESHOLDS.map((name) => `grown.${name}`)]),
      protocol: withNamedPredicates(makeOpaque(withNext, THRESHOLDS)),
    };
  }

  async check(obligation: Obligation): Promise<Verdict> {
    if (obligation.kind === "example") return this.findExample(obligation);
    const verdict = await this.prove(obligation);
    if (verdict.status !== "proved") this.firstFailure ??= obligation.name;
    return verdict;
  }

  private async prove(theorem: Theorem): Promise<Verdict> {
    const { about, hypotheses, goals } = theorem;
    const applicable = this.proved.filter((earlier) => earlier.hypotheses.every((name) => hypotheses.includes(name)));
    const known = [...hypotheses, ...applicable.map(({ goal }) => goal)];
    const missing = Object.values(goals)
      .flat()
      .find((name) => !known.includes(name));
    if (missing) return { status: "blocked", by: missing };

    for (const [goal, using] of Object.entries(goals)) {
      const query = text([...this.preambles[about], ...assertions([...using, ["not", goal]])]);
      const answer = await this.solver.check(query, FOR_A_PROOF);
      if (answer !== "unsat") return this.refute(theorem, goal);
      this.proved.push({ goal, hypotheses });
    }
    return { status: "proved" };
  }

  private async refute({ about, hypotheses }: Theorem, goal: string): Promise<Verdict> {
    for (const cluster of COUNTER_MODEL_CLUSTERS[about]) {
      const model = await this.findModel(cluster, [...assertions(hypotheses), ...denial(this.script, goal)]);
      if (typeof model !== "string") return { status: "refuted", goal, cluster, model };
    }
    return { status: "unknown", goal };
  }

  private async findExample({ cluster, hypotheses }: Example): Promise<Verdict> {
    // Examples are slow to find, and say nothing about a proof that has failed.
    if (this.firstFailure) return { status: "blocked", by: this.firstFailure };
    const model = await this.findModel(cluster, assertions(hypotheses));
    if (typeof model !== "string") return { status: "proved" };
    return { status: model === "unsat" ? "impossible" : "unknown" };
  }

  private findModel(cluster: Cluster, question: readonly Term[]) {
    const commands = [...inCluster(this.script, cluster), ...question].map(withoutPatterns);
    const constants = commands.flatMap(([kind, name = ""]) => (kind === "declare-const" ? [print(name)] : []));
    return this.solver.check(text(commands), FOR_A_MODEL, constants);
  }
}

function assertions(formulas: readonly Term[]): Term[] {
  return formulas.map((formula) => ["assert", formula]);
}

function text(commands: readonly Term[]): string {
  return commands.map(print).join("\n");
}
