/**
 * Fast Tendermint: Algorithm 1 of Vander Vos and Cason, arXiv:2608.13434. Each rule has the paper's name.
 *
 * Deviations, argued in docs/protocol.md:
 * - OnTimeoutPrecommit(r) observes round r before it leaves it behind. As printed, the algorithm can decide two values.
 * - WaitForValid takes only certificates of earlier rounds, since a re-proposal needs vr < round.
 * - The proposer runs the propose timer too.
 * - Thresholds count voting power, not processes.
 */
import { BaseCore } from "./base-core.js";
import type { Proposal, Protocol, Round, TimeoutKind } from "./types.js";

export class FastCore extends BaseCore {
  private waitingForValid = false;
  private fullRoundsSeen = 0;

  /** StartRound. */
  protected startRound(round: Round): void {
    this.enter(round);
    this.waitingForValid = this.isProposer() && round > 0;
    if (this.waitingForValid) this.schedule("waitForValid", round);
    else if (this.isProposer()) this.proposeValidOrFresh();
    else this.schedule("propose", round);
  }

  protected fireRule(): boolean {
    if (this.decisionRule()) return true;
    if (this.waitingForValid) return this.waitForValid() || this.quorumAnyRule();
    return this.proposalRules() || this.observationRule(this.round) || this.quorumAnyRule();
  }

  /** Decision rule: a fresh proposal of any round, and n-f precommits for it in any round. */
  private decisionRule(): boolean {
    for (const { round, id } of this.precommits.quorums) {
      if (this.proposals.some((proposal) => proposal.id === id && proposal.validRound === -1)) {
        this.decide(round, id);
        return true;
      }
    }
    return false;
  }

  /** WaitForValid: the proposer learns the highest valid value, and stops waiting once none can be higher. */
  private waitForValid(): boolean {
    this.valid = this.precommits.highestValid(this.valid.round, this.round) ?? this.valid;
    if (this.valid.round < this.round - 1) return false;
    this.stopWaiting();
    return true;
  }

  private stopWaiting(): void {
    this.waitingForValid = false;
    this.proposeValidOrFresh();
  }

  private proposalRules(): boolean {
    if (this.step !== "propose") return false;
    for (const proposal of this.proposals) {
      if (proposal.round !== this.round) continue;
      if (proposal.validRound === -1 ? this.freshProposalRule(proposal) : this.reProposalRule(proposal)) return true;
    }
    return false;
  }

  /** Fresh-proposal rule: precommit a value that passes validate, unless another one is valid. */
  protected freshProposalRule({ id }: Proposal): boolean {
    const passes = this.validate(id);
    if (passes === undefined) return false;
    this.vote("precommit", passes && (this.valid.round === -1 || this.valid.id === id) ? id : null);
    return true;
  }

  /** Re-proposal rule: 2f+1 precommits of round vr override a valid value that is no newer. */
  protected reProposalRule({ id, validRound }: Proposal): boolean {
    if (validRound < 0 || validRound >= this.round) return false;
    if (this.precommits.powerFor(validRound, id) < this.thresholds.valid) return false;
    if (this.valid.round <= validRound) this.valid = { round: validRound, id };
    this.vote("precommit", this.valid.id === id ? id : null);
    return true;
  }

  /** Observation rule: 2f+1 precommits for a value make it valid in that round. */
  protected observationRule(round: Round): boolean {
    const id = this.precommits.validIn(round);
    if (id === undefined || round <= this.valid.round) return false;
    this.valid = { round, id };
    return true;
  }

  /** Quorum any rule: n-f precommits for anything, in this round or a later one, start that round's timer. */
  private quorumAnyRule(): boolean {
    const round = this.precommits.fullRounds[this.fullRoundsSeen];
    if (round === undefined) return false;
    this.fullRoundsSeen++;
    if (round >= this.round) this.schedule("precommit", round);
    return true;
  }

  protected onTimeout(kind: TimeoutKind, round: Round): void {
    if (kind === "propose") this.onTimeoutPropose(round);
    else if (kind === "precommit") this.onTimeoutPrecommit(round);
    else if (kind === "waitForValid" && round === this.round && this.waitingForValid) this.stopWaiting();
  }

  /** OnTimeoutPropose. */
  private onTimeoutPropose(round: Round): void {
    if (round === this.round && this.step === "propose" && !this.waitingForValid) this.vote("precommit", null);
  }

  /** OnTimeoutPrecommit, with the repair: Lemma 2 needs everyone who enters r+1 to have observed r. */
  protected onTimeoutPrecommit(round: Round): void {
    if (round < this.round) return;
    this.observationRule(round);
    this.startRound(round + 1);
  }
}

/** Unsafe. Kept so that `replay` and `explore` can show why the repair is needed. */
class PrintedCore extends FastCore {
  protected override onTimeoutPrecommit(round: Round): void {
    if (round >= this.round) this.startRound(round + 1);
  }
}

export const fast: Protocol = {
  name: "fast",
  title: "Fast Tendermint",
  resilience: 5,
  votes: ["precommit"],
  reproposesValue: false,
  thresholds: (total, faulty) => ({ faulty, quorum: total - faulty, valid: 2 * faulty + 1 }),
  createCore: (options) => new FastCore(options),
};

export const fastAsPrinted: Protocol = { ...fast, createCore: (options) => new PrintedCore(options) };
