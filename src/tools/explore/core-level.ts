import { messageOf } from "../../base/errors.js";
import { Random } from "../../base/random.js";
import type { Protocol } from "../../consensus/types.js";
import type { Schedule } from "../replay/schedule.js";
import { Adversary } from "./adversary.js";
import { Execution, type Move, type Setup, toSteps } from "./execution.js";
import { INVALID_VALUE } from "./forger.js";
import type { Failure, Findings, Level, Problem, Space } from "./level.js";
import { drawParticipants } from "./participants.js";
import { settle } from "./settle.js";
import { shrinkList } from "./shrink.js";

/** Checks one height on bare cores. An adversary moves first, and then the network settles and all must decide. */
export class CoreLevel implements Level<Schedule> {
  constructor(
    private readonly space: Space,
    private readonly protocol: Protocol,
  ) {}

  async run(run: number): Promise<Findings<Schedule>> {
    const { execution, problem, undecided } = this.draw(run);
    const reached = { rounds: execution.highestRound + 1, ...execution.counts, undecidedAtSettling: Number(undecided) };
    return { runs: 1, reached, failure: problem && failureOf(run, execution, problem) };
  }

  async shrink(run: number): Promise<Failure<Schedule>> {
    const { execution, problem, adversaryMoves } = this.draw(run);
    if (!problem) throw new Error(`core run ${run} does not fail`);
    // A failure to terminate is only real once the network has settled. So only the adversary's moves are removed,
    // and the network settles again after each removal.
    const settles = problem.invariant === "termination";
    let smallest = failureOf(run, execution, problem);
    await shrinkList(settles ? execution.moves.slice(0, adversaryMoves) : execution.moves, (moves) => {
      const again = this.repeat(execution.setup, moves, settles);
      if (again.problem?.invariant !== problem.invariant) return false;
      if (again.execution.moves.length < smallest.size) smallest = failureOf(run, again.execution, again.problem);
      return true;
    });
    return smallest;
  }

  private draw(run: number) {
    const { seed, protocol } = this.space;
    const random = new Random(seed, "core", run);
    const { nodes, powers, byzantine } = drawParticipants(random, this.space);
    const setup: Setup = {
      name: `explore, seed ${seed}, core run ${run}`,
      protocol,
      n: nodes.length,
      powers,
      correct: nodes.filter((node) => !byzantine.includes(node)),
      // Safety must not depend on the order of the proposers. Extra turns let Byzantine nodes lead several rounds of a short run.
      proposers: random.shuffled([...nodes, ...byzantine]),
      invalid: [INVALID_VALUE],
    };
    const execution = new Execution(setup, this.protocol);
    const beforeSettling = problemAfter(execution, () =>
      new Adversary(execution, byzantine, this.protocol.votes, random).play(),
    );
    const adversaryMoves = execution.moves.length;
    const undecided = !execution.decided;
    return { execution, adversaryMoves, undecided, problem: beforeSettling ?? problemOnSettling(execution) };
  }

  private repeat(setup: Setup, moves: readonly Move[], settles: boolean) {
    const execution = new Execution(setup, this.protocol);
    const beforeSettling = problemAfter(execution, () => {
      for (const move of moves) execution.play(move);
    });
    return { execution, problem: beforeSettling ?? (settles ? problemOnSettling(execution) : undefined) };
  }
}

function problemAfter(execution: Execution, play: () => void): Problem | undefined {
  try {
    play();
  } catch (error) {
    return { invariant: "exception", message: messageOf(error) };
  }
  return execution.cores.breaches()[0];
}

function problemOnSettling(execution: Execution): Problem | undefined {
  const unsafe = problemAfter(execution, () => settle(execution));
  const stuck = execution.correctNodes.find(({ core }) => core.decision === null);
  if (unsafe || !stuck) return unsafe;
  return { invariant: "termination", message: `the network settled, yet node ${stuck.node} is undecided` };
}

function failureOf(run: number, { setup, moves }: Execution, problem: Problem): Failure<Schedule> {
  const claim = problem.invariant === "termination" && { settled: true };
  return { ...problem, run, document: { ...setup, ...claim, steps: toSteps(moves) }, size: moves.length };
}
