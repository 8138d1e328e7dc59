/** `npm run prove`: prints each obligation with its verdict, and exits 0 only if all are proved. */
import { Command, InvalidArgumentError, Option } from "commander";
import { describeValue } from "./clusters.js";
import { obligationsOf } from "./obligations.js";
import { Prover, type Verdict } from "./prover.js";
import { startSolver } from "./solver.js";
import { loadSpecification, MUTATIONS, type Mutation } from "./specification.js";

function parseSeed(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError("Give a whole number of up to nine digits.");
  return Number(text);
}

function reasons(verdict: Verdict): string[] {
  switch (verdict.status) {
    case "proved":
      return [];
    case "refuted":
      return [
        `${verdict.goal} is false in this counter-model.`,
        ...verdict.cluster.description.split("\n"),
        ...[...verdict.model].map(([name, value]) => `  ${name} = ${describeValue(value)}`).sort(),
      ];
    case "blocked":
      return [`It was not tried, since "${verdict.by}" is not proved.`];
    case "unknown":
      return [
        `The solver found ${verdict.goal ? `neither a proof of ${verdict.goal} nor a counter-model` : "no example"}.`,
      ];
    case "impossible":
      return ["Its hypotheses cannot all hold in this cluster."];
  }
}

const options = new Command("npm run prove --")
  .description("Proves that Fast Tendermint, with the round-skip repair, is safe.")
  .addOption(new Option("--as-printed", "leave out the repair").conflicts("mutation"))
  .addOption(new Option("--mutation <name>", "make an unsafe change").choices(Object.keys(MUTATIONS)))
  .option("--seed <number>", "the solver's random seed", parseSeed, 0)
  // Exit code 1 is kept for a proof that fails.
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts<{ asPrinted?: true; mutation?: Mutation; seed: number }>();

const specification = loadSpecification(options.asPrinted ? "as-printed" : options.mutation);
const obligations = obligationsOf(specification);
const prover = new Prover(specification, await startSolver(options.seed));
let proved = 0;
for (const obligation of obligations) {
  const verdict = await prover.check(obligation);
  if (verdict.status === "proved") proved++;
  console.log(verdict.status.padEnd(12) + obligation.name);
  for (const line of reasons(verdict)) console.log(" ".repeat(14) + line);
}
process.exitCode = proved === obligations.length ? 0 : 1;
process.stdout.write(`\n${proved} of ${obligations.length} obligations are proved.\n`, () => process.exit());
