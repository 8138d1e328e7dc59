/**
 * Classic Tendermint: Algorithm 1 of Buchman, Kwon and Milosevic, arXiv:1807.04938. Its rules have no names there,
 * so each gives its line.
 *
 * Deviations:
 * - The paper's 2f+1 is n-f here, which is the same at n = 3f+1 and stays safe at other sizes.
 * - The proposer runs the propose timer too.
 * - Thresholds count voting power, not processes.
 */
import { BaseCore } from "./base-core.js";
import { Tally, Voters } from "./tally.js";
import type { Message, Protocol, Round, TimeoutKind, ValueId } from "./types.js";

export class ClassicCore extends BaseCore {
  private readonly prevotes = new Tally(this.options.powers, this.thresholds);
  private readonly sendersAhead = new Map<Round, Voters>();
  private skipTo: Round = -1;
  private prevoteTimerRound: Round = -1;
  private precommitTimerRound: Round = -1;

  protected override record(message: Message): void {
    super.record(message);
    if (message.type === "prevote") this.prevotes.add(message);
    if (message.round <= this.round) return;
    const senders = this.sendersAhead.get(message.round) ?? new Voters();
    this.sendersAhead.set(message.round, senders);
    senders.add(message.from, this.options.powers[message.from] ?? 0);
    if (senders.power > this.thresholds.faulty) this.skipTo = Math.max(this.skipTo, message.round);
  }

  /** Line 11: StartRound. */
  protected startRound(round: Round): void {
    this.enter(round);
    if (this.isProposer()) this.proposeValidOrFresh();
    else this.schedule("propose", round);
  }

  protected fireRule(): boolean {
    return (
      this.decisionRule() ||
      this.proposalRules() ||
      this.lockRule() ||
      this.nilPrevotesRule() ||
      this.anyPrevotesRule() ||
      this.anyPrecommitsRule() ||
      this.roundSkipRule()
    );
  }

  /** Line 49: a round's proposal and n-f precommits for it decide, whichever round that is. */
  private decisionRule(): boolean {
    const quorum = this.precommits.quorums.find(({ round, id }) => this.proposedAndPasses(round, id));
    if (quorum) this.decide(quorum.round, quorum.id);
    return quorum !== undefined;
  }

  /** Lines 22 and 28: prevote the proposal, unless locked on another value since after its valid round. */
  private proposalRules(): boolean {
    if (this.step !== "propose") return false;
    for (const { round, id, validRound } of this.proposals) {
      if (round !== this.round || validRound >= round) continue;
      if (validRound !== -1 && this.prevotes.powerFor(validRound, id) < this.thresholds.valid) continue;
      const passes = this.validate(id);
      if (passes === undefined) continue;
      this.vote("prevote", passes && (this.locked.round <= validRound || this.locked.id === id) ? id : null);
      return true;
    }
    return false;
  }

  /** Line 36: n-f prevotes make the proposal valid, and lock it if this node has not yet precommitted. */
  private lockRule(): boolean {
    if (this.step === "propose" || this.valid.round === this.round) return false;
    const id = this.prevotes.validIn(this.round);
    if (id === undefined || !this.proposedAndPasses(this.round, id)) return false;
    this.valid = { round: this.round, id };
    if (this.step === "prevote") {
      this.locked = this.valid;
      this.vote("precommit", id);
    }
    return true;
  }

  /** Line 44: n-f prevotes for nil. */
  private nilPrevotesRule(): boolean {
    if (this.step !== "prevote" || this.prevotes.powerFor(this.round, null) < this.thresholds.quorum) return false;
    this.vote("precommit", null);
    return true;
  }

  /** Line 34: n-f prevotes for anything, for the first time. */
  private anyPrevotesRule(): boolean {
    if (this.step !== "prevote" || this.prevoteTimerRound === this.round) return false;
    if (!this.prevotes.fullRounds.includes(this.round)) return false;
    this.prevoteTimerRound = this.round;
    this.schedule("prevote", this.round);
    return true;
  }

  /** Line 47: n-f precommits for anything, for the first time. */
  private anyPrecommitsRule(): boolean {
    if (this.precommitTimerRound === this.round || !this.precommits.fullRounds.includes(this.round)) return false;
    this.precommitTimerRound = this.round;
    this.schedule("precommit", this.round);
    return true;
  }

  /** Line 55: f+1 senders in a later round. */
  private roundSkipRule(): boolean {
    if (this.skipTo <= this.round) return false;
    this.startRound(this.skipTo);
    return true;
  }

  /** Lines 57, 61 and 65: OnTimeoutPropose, OnTimeoutPrevote and OnTimeoutPrecommit. */
  protected onTimeout(kind: TimeoutKind, round: Round): void {
    if (round !== this.round) return;
    if (kind === "propose" && this.step === "propose") this.vote("prevote", null);
    else if (kind === "prevote" && this.step === "prevote") this.vote("precommit", null);
    else if (kind === "precommit") this.startRound(round + 1);
  }

  private proposedAndPasses(round: Round, id: ValueId): boolean {
    const proposed = this.proposals.some((proposal) => proposal.round === round && proposal.id === id);
    return proposed && this.validate(id) === true;
  }
}

export const classic: Protocol = {
  name: "classic",
  title: "Classic Tendermint",
  resilience: 3,
  votes: ["prevote", "precommit"],
  reproposesValue: true,
  thresholds: (total, faulty) => ({ faulty, quorum: total - faulty, valid: total - faulty }),
  createCore: (options) => new ClassicCore(options),
};
