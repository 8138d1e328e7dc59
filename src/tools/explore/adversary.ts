import type { Random } from "../../base/random.js";
import type { Message, NodeId, Round, VoteType } from "../../consensus/types.js";
import type { CorrectNode, Execution } from "./execution.js";
import { Forger, VOTING_POLICIES, type VotingPolicy } from "./forger.js";

/**
 * How the adversary treats one round. Each round's plan is drawn afresh, so that rounds that fail, split and nearly
 * decide follow each other in any order.
 */
interface RoundPlan {
  /** The nodes that get no turn while this round is the highest. */
  readonly lagging: readonly CorrectNode[];
  /** The nodes that the proposal reaches before their timer fires. */
  readonly reached: readonly CorrectNode[];
  readonly votingPolicy: VotingPolicy;
}

/**
 * Chooses every delivery and timeout. It knows no attack, only one principle: tell a node as little as will move it on,
 * and as late as possible. Each of its choices deviates from that by chance, rarely in some runs and often in others.
 */
export class Adversary {
  private readonly plans: RoundPlan[] = [];
  private readonly forger: Forger;
  private readonly lastRound: Round;
  /** The chance that one choice deviates from the principle. */
  private readonly deviationChance: number;
  /** The chance that a round has lagging nodes. */
  private readonly lagChance: number;

  constructor(
    private readonly execution: Execution,
    private readonly byzantine: readonly NodeId[],
    private readonly votes: readonly VoteType[],
    private readonly random: Random,
  ) {
    this.forger = new Forger(execution, random);
    this.lastRound = random.pick([1, 2, 3, 3, 4, 4, 5, 7]);
    this.deviationChance = random.pick([0, 0.02, 0.05, 0.15, 0.4]);
    this.lagChance = random.pick([0.4, 0.8, 1]);
  }

  play(): void {
    const { execution, random } = this;
    const { correctNodes } = execution;
    // A pass gives each node one turn, and a round takes one or two passes for each of its steps.
    const passesPerRound = 2 * (2 + this.votes.length);
    for (
      let idlePasses = 0;
      idlePasses < 2 * passesPerRound && execution.highestRound <= this.lastRound && !execution.decided;
      idlePasses++
    ) {
      const first = random.below(correctNodes.length);
      for (let turn = 0; turn < correctNodes.length; turn++) {
        const { highestRound } = execution;
        const correctNode = correctNodes[(first + turn) % correctNodes.length] as CorrectNode;
        // A round that has not ended in time may need the votes of the lagging nodes, so they then get turns too.
        const lagging = idlePasses < passesPerRound ? this.planFor(highestRound).lagging : [];
        if (correctNode.core.decision === null && !lagging.includes(correctNode)) this.turn(correctNode, lagging);
        if (execution.highestRound > highestRound) idlePasses = 0;
      }
    }
  }

  private turn(correctNode: CorrectNode, lagging: readonly CorrectNode[]): void {
    const { execution, random } = this;
    const { node, core } = correctNode;
    if (!correctNode.started && !this.deviates()) execution.play({ type: "start", node });
    if (this.deviates()) this.actOutOfTurn(correctNode);
    const { round, step } = core.state;
    const behind = execution.highestRound - round;
    // A node that is behind catches up fastest on the votes of the round before the highest. If those do not move it
    // to a later round, it carries on in its own.
    if (behind > 0 && !this.deviates()) {
      this.deliverVotes(correctNode, this.deviates() ? round + random.below(behind + 1) : execution.highestRound - 1);
    }
    if (behind > 0 && core.state.round > round) return;
    if (step === "propose") this.deliverProposalOrTimeOut(correctNode, round);
    else if (behind > 0 || step !== "precommit" || this.deviates() || this.allVoted(lagging)) {
      this.deliverVotes(correctNode, round);
    }
  }

  private allVoted(lagging: readonly CorrectNode[]): boolean {
    return this.execution.correctNodes.every((correctNode) => {
      const { round, step } = correctNode.core.state;
      const voted = round === this.execution.highestRound && step === "precommit";
      return voted || correctNode.core.decision !== null || lagging.includes(correctNode);
    });
  }

  /** Fires any of the node's timers, repeats an earlier delivery, or delivers messages of any round. */
  private actOutOfTurn(correctNode: CorrectNode): void {
    const { execution, random } = this;
    const { node, timers } = correctNode;
    const round = random.below(execution.highestRound + 2);
    const kind = random.below(4);
    if (kind === 0 && timers.length > 0) execution.play({ type: "timeout", node, timeout: random.pick(timers) });
    else if (kind === 1 && execution.moves.length > 0) {
      const earlier = random.pick(execution.moves);
      if (earlier.type === "deliver") this.deliver(correctNode, earlier.message);
    } else if (kind === 2) this.deliverProposal(correctNode, round);
    else this.deliverVotes(correctNode, round);
  }

  private deliverProposalOrTimeOut(correctNode: CorrectNode, round: Round): void {
    const { execution, random } = this;
    const { node, core, timers } = correctNode;
    const waitsForValid = timers.some((timer) => timer.round === round && timer.kind === "waitForValid");
    if (!waitsForValid && this.planFor(round).reached.includes(correctNode)) {
      // If the proposer has not had its turn yet, the node usually waits for the next pass.
      if (!this.deliverProposal(correctNode, round) && random.chance(0.8)) return;
    }
    const timeout = timers.find((timer) => timer.round === round);
    if (timeout && core.state.step === "propose") execution.play({ type: "timeout", node, timeout });
  }

  /** Delivers the round's proposal, and the votes of its valid round. Returns false if there is no proposal yet. */
  private deliverProposal(correctNode: CorrectNode, round: Round): boolean {
    const { proposers } = this.execution.setup;
    const proposer = proposers[round % proposers.length] ?? 0;
    const proposal = this.byzantine.includes(proposer)
      ? this.forger.proposal(proposer, round)
      : correctNode.undelivered[round]?.find(({ type }) => type === "proposal");
    if (proposal?.type !== "proposal") return false;
    this.forger.remember(proposal);
    this.deliver(correctNode, proposal);

    const { id, validRound } = proposal;
    if (validRound < 0 || correctNode.core.state.step !== "propose" || this.deviates()) return true;
    const type = this.votes[0] as VoteType;
    for (const from of this.byzantine) this.deliver(correctNode, { type, from, round: validRound, id });
    for (const vote of correctNode.undelivered[validRound]?.filter(
      (message) => message.type === type && message.id === id,
    ) ?? [])
      this.deliver(correctNode, vote);
    return true;
  }

  /** Delivers the round's votes until the node schedules a timeout, and then fires that timeout. */
  private deliverVotes(correctNode: CorrectNode, round: Round): void {
    const { random, execution } = this;
    const { node, core, timers } = correctNode;
    const { votingPolicy } = this.planFor(round);
    const timersBefore = timers.length;
    for (const from of this.byzantine) {
      for (const type of this.votes) {
        if (!this.deviates()) {
          this.deliver(correctNode, { type, from, round, id: this.forger.vote(round, votingPolicy) });
        }
      }
    }
    const votes = correctNode.undelivered[round]?.filter(({ type }) => type !== "proposal") ?? [];
    while (votes.length > 0 && core.decision === null && (timers.length === timersBefore || this.deviates())) {
      const [vote] = votes.splice(random.below(votes.length), 1);
      if (vote && !this.deviates()) this.deliver(correctNode, vote);
    }
    const timeout = timers.findLast((timer) => timer.round === round && timer.kind !== "propose");
    if (timeout && !this.deviates()) execution.play({ type: "timeout", node, timeout });
  }

  private planFor(round: Round): RoundPlan {
    const { random, execution } = this;
    while (this.plans.length <= round) {
      const reach = random.pick([0, 0, 0.4, 0.7, 1, 1]);
      const laggingCount = random.chance(this.lagChance)
        ? 1 + random.below(Math.ceil(execution.correctNodes.length / 5))
        : 0;
      this.plans.push({
        lagging: Array.from({ length: laggingCount }, () => random.pick(execution.correctNodes)),
        reached: execution.correctNodes.filter(() => random.chance(reach)),
        votingPolicy: random.pick(VOTING_POLICIES),
      });
    }
    return this.plans[round] as RoundPlan;
  }

  private deviates(): boolean {
    return this.random.chance(this.deviationChance);
  }

  private deliver({ node }: CorrectNode, message: Message): void {
    this.execution.play({ type: "deliver", node, message });
  }
}
