import type { Random } from "../../base/random.js";
import type { Message, NodeId, Round, VoteType } from "../../consensus/types.js";
import { Forger, STANCES, type Stance } from "./forger.js";
import type { Game, Player } from "./game.js";

/** Drawn afresh for each round, so that rounds that fail, split and nearly decide follow each other in any order. */
interface Weather {
  /** The nodes that get no turn while this round is the highest. */
  readonly lagging: readonly Player[];
  /** The nodes that the proposal reaches before their timer fires. */
  readonly reached: readonly Player[];
  readonly stance: Stance;
}

/**
 * Chooses every delivery and timeout. It knows no attack, only one principle: tell a node as little as will move it on,
 * and as late as possible. Each of its choices departs from that by chance, rarely in some runs and often in others.
 */
export class Adversary {
  private readonly weather: Weather[] = [];
  private readonly forger: Forger;
  private readonly lastRound: Round;
  private readonly noise: number;
  /** The chance that a round has laggards. */
  private readonly lag: number;

  constructor(
    private readonly game: Game,
    private readonly byzantine: readonly NodeId[],
    private readonly votes: readonly VoteType[],
    private readonly random: Random,
  ) {
    this.forger = new Forger(game, random);
    this.lastRound = random.pick([1, 2, 3, 3, 4, 4, 5, 7]);
    this.noise = random.pick([0, 0.02, 0.05, 0.15, 0.4]);
    this.lag = random.pick([0.4, 0.8, 1]);
  }

  play(): void {
    const { game, random } = this;
    const { players } = game;
    // In passes over the nodes. A round takes one or two for each of its steps.
    const patience = 2 * (2 + this.votes.length);
    for (let idle = 0; idle < 2 * patience && game.frontier <= this.lastRound && !game.decided; idle++) {
      const first = random.below(players.length);
      for (let turn = 0; turn < players.length; turn++) {
        const { frontier } = game;
        const player = players[(first + turn) % players.length] as Player;
        // A round that does not end may need those that lag.
        const lagging = idle < patience ? this.weatherIn(frontier).lagging : [];
        if (player.core.decision === null && !lagging.includes(player)) this.turn(player, lagging);
        if (game.frontier > frontier) idle = 0;
      }
    }
  }

  private turn(player: Player, lagging: readonly Player[]): void {
    const { game, random } = this;
    const { node, core } = player;
    if (!player.started && !this.departs()) game.play({ type: "start", node });
    if (this.departs()) this.stray(player);
    const { round, step } = core.state;
    const behind = game.frontier - round;
    // The shortest way up is through the round before the highest. If that does not lift it, it goes on with its own.
    if (behind > 0 && !this.departs())
      this.showVotes(player, this.departs() ? round + random.below(behind + 1) : game.frontier - 1);
    if (behind > 0 && core.state.round > round) return;
    if (step === "propose") this.showProposal(player, round);
    else if (behind > 0 || step !== "precommit" || this.departs() || this.allVoted(lagging))
      this.showVotes(player, round);
  }

  private allVoted(lagging: readonly Player[]): boolean {
    return this.game.players.every((player) => {
      const { round, step } = player.core.state;
      const voted = round === this.game.frontier && step === "precommit";
      return voted || player.core.decision !== null || lagging.includes(player);
    });
  }

  /** Something out of turn: any timer, a message again, or any round's messages. */
  private stray(player: Player): void {
    const { game, random } = this;
    const { node, timers } = player;
    const round = random.below(game.frontier + 2);
    const kind = random.below(4);
    if (kind === 0 && timers.length > 0) game.play({ type: "timeout", node, timeout: random.pick(timers) });
    else if (kind === 1 && game.moves.length > 0) {
      const earlier = random.pick(game.moves);
      if (earlier.type === "deliver") this.deliver(player, earlier.message);
    } else if (kind === 2) this.offerProposal(player, round);
    else this.showVotes(player, round);
  }

  private showProposal(player: Player, round: Round): void {
    const { game, random } = this;
    const { node, core, timers } = player;
    const waits = timers.some((timer) => timer.round === round && timer.kind === "waitForValid");
    if (!waits && this.weatherIn(round).reached.includes(player)) {
      // The proposer may be yet to have its turn.
      if (!this.offerProposal(player, round) && random.chance(0.8)) return;
    }
    const timeout = timers.find((timer) => timer.round === round);
    if (timeout && core.state.step === "propose") game.play({ type: "timeout", node, timeout });
  }

  /** With the votes that it cites. False if there is no proposal to give. */
  private offerProposal(player: Player, round: Round): boolean {
    const { proposers } = this.game.setup;
    const proposer = proposers[round % proposers.length] ?? 0;
    const proposal = this.byzantine.includes(proposer)
      ? this.forger.proposal(proposer, round)
      : player.owed[round]?.find(({ type }) => type === "proposal");
    if (proposal?.type !== "proposal") return false;
    this.forger.saw(proposal);
    this.deliver(player, proposal);

    const { id, validRound } = proposal;
    if (validRound < 0 || player.core.state.step !== "propose" || this.departs()) return true;
    const type = this.votes[0] as VoteType;
    for (const from of this.byzantine) this.deliver(player, { type, from, round: validRound, id });
    for (const vote of player.owed[validRound]?.filter((owed) => owed.type === type && owed.id === id) ?? [])
      this.deliver(player, vote);
    return true;
  }

  /** Only until the node sets a timer, which then fires. */
  private showVotes(player: Player, round: Round): void {
    const { random, game } = this;
    const { node, core, timers } = player;
    const { stance } = this.weatherIn(round);
    const timersBefore = timers.length;
    for (const from of this.byzantine) {
      for (const type of this.votes) {
        if (!this.departs()) this.deliver(player, { type, from, round, id: this.forger.vote(round, stance) });
      }
    }
    const votes = player.owed[round]?.filter(({ type }) => type !== "proposal") ?? [];
    while (votes.length > 0 && core.decision === null && (timers.length === timersBefore || this.departs())) {
      const [vote] = votes.splice(random.below(votes.length), 1);
      if (vote && !this.departs()) this.deliver(player, vote);
    }
    const timeout = timers.findLast((timer) => timer.round === round && timer.kind !== "propose");
    if (timeout && !this.departs()) game.play({ type: "timeout", node, timeout });
  }

  private weatherIn(round: Round): Weather {
    const { random, game } = this;
    while (this.weather.length <= round) {
      const reach = random.pick([0, 0, 0.4, 0.7, 1, 1]);
      const laggards = random.chance(this.lag) ? 1 + random.below(Math.ceil(game.players.length / 5)) : 0;
      this.weather.push({
        lagging: Array.from({ length: laggards }, () => random.pick(game.players)),
        reached: game.players.filter(() => random.chance(reach)),
        stance: random.pick(STANCES),
      });
    }
    return this.weather[round] as Weather;
  }

  private departs(): boolean {
    return this.random.chance(this.noise);
  }

  private deliver({ node }: Player, message: Message): void {
    this.game.play({ type: "deliver", node, message });
  }
}
