import type { NodeId, Round, RoundValue, Thresholds, ValueId, Vote } from "./types.js";

/** Distinct nodes and their summed power. */
export class Voters {
  private readonly nodes = new Set<NodeId>();
  power = 0;

  /** False if the node was already counted. */
  add(node: NodeId, power: number): boolean {
    if (this.nodes.has(node)) return false;
    this.nodes.add(node);
    this.power += power;
    return true;
  }
}

interface RoundTally {
  readonly any: Voters;
  readonly byValue: Map<ValueId | null, Voters>;
  firstValid: ValueId | undefined;
}

/** Counts one type of vote. An equivocator counts once for each value it voted for, and once towards "any". */
export class Tally {
  private readonly rounds = new Map<Round, RoundTally>();
  /** Values with n - f votes, in the order in which they got them. */
  readonly quorums: { readonly round: Round; readonly id: ValueId }[] = [];
  /** Rounds with n - f votes for anything, in the order in which they got them. */
  readonly fullRounds: Round[] = [];

  constructor(
    private readonly powers: readonly number[],
    private readonly thresholds: Thresholds,
  ) {}

  add({ from, round, id }: Vote): void {
    const power = this.powers[from];
    if (power === undefined) return;
    let tally = this.rounds.get(round);
    if (!tally) {
      tally = { any: new Voters(), byValue: new Map(), firstValid: undefined };
      this.rounds.set(round, tally);
    }
    let voters = tally.byValue.get(id);
    if (!voters) {
      voters = new Voters();
      tally.byValue.set(id, voters);
    }
    if (!voters.add(from, power)) return;

    const { quorum, valid } = this.thresholds;
    if (tally.any.add(from, power) && crossed(tally.any, power, quorum)) this.fullRounds.push(round);
    if (id === null) return;
    if (voters.power >= valid) tally.firstValid ??= id;
    if (crossed(voters, power, quorum)) this.quorums.push({ round, id });
  }

  powerFor(round: Round, id: ValueId | null): number {
    return this.rounds.get(round)?.byValue.get(id)?.power ?? 0;
  }

  /** The value that reached the valid threshold first in this round. */
  validIn(round: Round): ValueId | undefined {
    return this.rounds.get(round)?.firstValid;
  }

  /** The valid value of the highest round strictly between the two. */
  highestValid(above: Round, below: Round): RoundValue | undefined {
    let best: RoundValue | undefined;
    for (const [round, { firstValid }] of this.rounds) {
      if (firstValid !== undefined && round < below && round > (best?.round ?? above)) best = { round, id: firstValid };
    }
    return best;
  }
}

function crossed(voters: Voters, added: number, threshold: number): boolean {
  return voters.power >= threshold && voters.power - added < threshold;
}
