import { messageOf } from "../../base/errors.js";
import { Random } from "../../base/random.js";
import type { Summary } from "../../coordinator/measure/summary.js";
import { STRATEGY_NAMES } from "../../faults/strategy-names.js";
import { makePlan } from "../../harness/make-plan.js";
import { runSimulation, type Tampering } from "../../hosts/simulator/simulation.js";
import type { ScenarioOptions } from "../../scenario/options.js";
import { resolveScenario } from "../../scenario/resolve.js";
import { drawEpisodes, type Episode, toFaults } from "./episodes.js";
import type { Failure, Findings, Level, Problem, Reached, Space } from "./level.js";
import { drawParticipants } from "./participants.js";
import { shrinkList } from "./shrink.js";

const DELAY_MS = 10;
/** Dozens of rounds, so that a stall is never just a slow recovery. */
const STALL_MS = 20_000;

/** The parts of a scenario that shrinking may take away. */
type Ingredient =
  | { readonly episode: Episode }
  | { readonly byzantine: readonly [node: number, strategy: (typeof STRATEGY_NAMES)[number]] }
  | { readonly options: ScenarioOptions };

interface Recipe {
  readonly base: ScenarioOptions & { readonly heights: number };
  readonly ingredients: readonly Ingredient[];
}

/** Whole replicas in the simulator. Each run is an ordinary scenario, judged as `simulate` judges it. */
export class ReplicaLevel implements Level<ScenarioOptions> {
  constructor(
    private readonly space: Space,
    private readonly tampering: Tampering = {},
  ) {}

  async run(run: number): Promise<Findings<ScenarioOptions>> {
    return this.attempt(run, drawRecipe(this.space, run));
  }

  async shrink(run: number): Promise<Failure<ScenarioOptions>> {
    const { base, ingredients: all } = drawRecipe(this.space, run);
    const { failure: first } = await this.attempt(run, { base, ingredients: all });
    if (!first) throw new Error(`replica run ${run} does not fail`);
    let smallest = first;
    const fails = async (recipe: Recipe) => {
      const { failure } = await this.attempt(run, recipe);
      if (failure?.invariant !== first.invariant) return false;
      smallest = failure;
      return true;
    };
    const ingredients = await shrinkList(all, (fewer) => fails({ base, ingredients: fewer }));
    for (let heights = 1; heights < base.heights; heights *= 2) {
      if (await fails({ base: { ...base, heights }, ingredients })) break;
    }
    return smallest;
  }

  private async attempt(run: number, recipe: Recipe): Promise<Findings<ScenarioOptions>> {
    const document = toScenario(recipe);
    const { problem, reached } = await checkScenario(document, this.tampering);
    const size = document.faults.length + Object.keys(document.byzantine).length;
    return { runs: 1, reached, failure: problem && { ...problem, run, document, size } };
  }
}

/** Simulates a scenario on the calling thread. */
export async function checkScenario(
  options: ScenarioOptions,
  tampering: Tampering = {},
): Promise<{ problem: Problem | undefined; reached: Reached }> {
  const { plan, keys } = makePlan(await resolveScenario(options, "simulate"), "simulate");
  try {
    const { result } = await runSimulation(plan, keys, tampering);
    const invariant = result.violation?.invariant ?? "termination";
    const problem =
      result.outcome === "ok" ? unservedClient(result) : { invariant, message: result.reason ?? result.outcome };
    return { problem, reached: reachedIn(result) };
  } catch (error) {
    return { problem: { invariant: "exception", message: messageOf(error) }, reached: {} };
  }
}

/** Every proposer has had a turn since the last fault, so what was submitted before it must be decided by now. */
function unservedClient({ scenario, transactions, heights }: Summary["result"]): Problem | undefined {
  const { rate = 0, blockTxs, faults, nodes, delay, pipeline } = scenario;
  const { decided, refused } = transactions;
  if (refused > 0) return { invariant: "exactlyOnce", message: `${refused} valid transactions were refused` };
  const lastFaultMs = faults.at(-1)?.at ?? 0;
  const due = Math.min(Math.ceil((rate * lastFaultMs) / 1000), blockTxs);
  // Shrinking takes heights away, until the run may be over before the faults are.
  if (decided >= due || heights < lastFaultMs / leastHeightMs(pipeline, delay) + nodes) return undefined;
  return {
    invariant: "termination",
    message: `${due} transactions were due by the last fault, and ${decided} were decided`,
  };
}

function reachedIn({ heights, rounds, recovery, evidence, scenario, transactions }: Summary["result"]): Reached {
  return {
    heights,
    heightsAfterRoundZero: heights - (rounds[0] ?? 0),
    ...recovery,
    submittedTxs: transactions.submitted,
    equivocations: evidence.length,
    twins: Object.values(scenario.byzantine).filter((strategy) => strategy === "twins").length,
  };
}

function leastHeightMs(pipeline: boolean, delayMs: number): number {
  return pipeline ? delayMs : 2 * delayMs;
}

function drawRecipe(space: Space, run: number): Recipe {
  const random = new Random(space.seed, "replica", run);
  const { nodes, powers, byzantine } = drawParticipants(random, space);
  const healMs = DELAY_MS * random.pick([10, 20, 40, 60]);
  const drawn = { pipeline: random.chance(0.4), earlyTimeouts: random.chance(0.4) };
  const { pipeline = drawn.pipeline, earlyTimeouts = drawn.earlyTimeouts } = space;
  const base = {
    name: `explore, seed ${space.seed}, replica run ${run}`,
    protocol: space.protocol,
    nodes: nodes.length,
    ...(powers && { powers }),
    pipeline,
    earlyTimeouts,
    seed: random.below(2 ** 31),
    // Every correct node must decide a further n heights after the last fault.
    heights: healMs / leastHeightMs(pipeline, DELAY_MS) + nodes.length,
    delay: DELAY_MS,
    blockTxs: 2,
    txSize: 32,
    stallTimeout: STALL_MS,
  };
  const rate = random.pick([20, 100, 400]);
  const sometimes = (chance: number, options: ScenarioOptions) => (random.chance(chance) ? [{ options }] : []);
  const delays = (choices: readonly number[]) => DELAY_MS * random.pick(choices);
  // Colluders with one strategy reach further than a mixture does.
  const strategies = random.chance(0.5) ? STRATEGY_NAMES : [random.pick([...STRATEGY_NAMES, "twins"] as const)];
  const ingredients: Ingredient[] = [
    ...sometimes(0.6, { jitter: delays([0.1, 0.5, 1]) }),
    ...sometimes(0.15, { duplicate: 0.1 }),
    // Most break Lemma 4 until the rounds have made them longer. The shortest fails every round 0, so it is rare.
    ...sometimes(0.8, {
      timeoutPropose: delays([1.2, 2, 2, 2.5, 2.5, 3, 3, 4, 5, 5]),
      timeoutPrecommit: delays([0.2, 0.5, 1, 3]),
    }),
    ...sometimes(0.6, { repairInterval: delays([2, 4, 4, 8, 8, 30]) }),
    // One block can take all that came due while the faults lasted.
    ...sometimes(0.5, { rate, blockTxs: rate }),
    ...sometimes(0.05, { signedTxs: true, txSize: 128 }),
    ...sometimes(0.1, { verify: "shared" }),
    ...byzantine.map((node) => ({ byzantine: [node, random.pick(strategies)] as const })),
    ...drawEpisodes(random, nodes, DELAY_MS, healMs).map((episode) => ({ episode })),
    ...sometimes(0.3, { snapshotEvery: random.pick([1, 2, 3, 5]), retainBlocks: random.pick([1, 2, 4]) }),
  ];
  return { base, ingredients };
}

function toScenario({ base, ingredients }: Recipe) {
  const options = ingredients.flatMap((part) => ("options" in part ? Object.entries(part.options) : []));
  return {
    ...base,
    ...Object.fromEntries(options),
    byzantine: Object.fromEntries(ingredients.flatMap((part) => ("byzantine" in part ? [part.byzantine] : []))),
    faults: toFaults(ingredients.flatMap((part) => ("episode" in part ? [part.episode] : []))),
  };
}
