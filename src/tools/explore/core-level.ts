import { messageOf } from "../../base/errors.js";
import { Random } from "../../base/random.js";
import type { Protocol } from "../../consensus/types.js";
import type { Schedule } from "../replay/schedule.js";
import { Adversary } from "./adversary.js";
import { INVALID_VALUE } from "./forger.js";
import { Game, type Move, type Setup, toSteps } from "./game.js";
import type { Failure, Findings, Level, Problem, Space } from "./level.js";
import { drawParticipants } from "./participants.js";
import { settle } from "./settle.js";
import { shrinkList } from "./shrink.js";

/** One height on bare cores: an adversary's moves, and then a settled network. */
export class CoreLevel implements Level<Schedule> {
  constructor(
    private readonly space: Space,
    private readonly protocol: Protocol,
  ) {}

  async run(run: number): Promise<Findings<Schedule>> {
    const { game, problem, undecided } = this.draw(run);
    const reached = { rounds: game.frontier + 1, ...game.counts, undecidedAtSettling: Number(undecided) };
    return { runs: 1, reached, failure: problem && failureOf(run, game, problem) };
  }

  async shrink(run: number): Promise<Failure<Schedule>> {
    const { game, problem, chosen } = this.draw(run);
    if (!problem) throw new Error(`core run ${run} does not fail`);
    // Only the adversary's moves may go from a failure to terminate. The network settles anew after each cut.
    const settles = problem.invariant === "termination";
    let smallest = failureOf(run, game, problem);
    await shrinkList(settles ? game.moves.slice(0, chosen) : game.moves, (moves) => {
      const again = this.repeat(game.setup, moves, settles);
      if (again.problem?.invariant !== problem.invariant) return false;
      if (again.game.moves.length < smallest.size) smallest = failureOf(run, again.game, again.problem);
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
      // Safety may not depend on the order. Extra turns let Byzantine nodes lead several rounds of a short run.
      proposers: random.shuffled([...nodes, ...byzantine]),
      invalid: [INVALID_VALUE],
    };
    const game = new Game(setup, this.protocol);
    const early = problemAfter(game, () => new Adversary(game, byzantine, this.protocol.votes, random).play());
    const [chosen, undecided] = [game.moves.length, !game.decided];
    return { game, chosen, undecided, problem: early ?? problemOnSettling(game) };
  }

  private repeat(setup: Setup, moves: readonly Move[], settles: boolean) {
    const game = new Game(setup, this.protocol);
    const early = problemAfter(game, () => {
      for (const move of moves) game.play(move);
    });
    return { game, problem: early ?? (settles ? problemOnSettling(game) : undefined) };
  }
}

function problemAfter(game: Game, play: () => void): Problem | undefined {
  try {
    play();
  } catch (error) {
    return { invariant: "exception", message: messageOf(error) };
  }
  return game.table.breaches()[0];
}

function problemOnSettling(game: Game): Problem | undefined {
  const unsafe = problemAfter(game, () => settle(game));
  const stuck = game.players.find(({ core }) => core.decision === null);
  if (unsafe || !stuck) return unsafe;
  return { invariant: "termination", message: `the network settled, yet node ${stuck.node} is undecided` };
}

function failureOf(run: number, { setup, moves }: Game, problem: Problem): Failure<Schedule> {
  const claim = problem.invariant === "termination" && { settled: true };
  return { ...problem, run, document: { ...setup, ...claim, steps: toSteps(moves) }, size: moves.length };
}
