import { Tally } from "./tally.js";
import {
  type Core,
  type CoreOptions,
  type CoreState,
  type Effect,
  type Input,
  type Message,
  NONE,
  type Proposal,
  type Round,
  type RoundValue,
  type Step,
  type Thresholds,
  type TimeoutKind,
  type ValueId,
  type VoteType,
} from "./types.js";

/** What the Tendermint variants share: the message log, and the loop that fires rules. It holds no rule itself. */
export abstract class BaseCore implements Core {
  decision: ValueId | null = null;
  protected round: Round;
  protected step: Step;
  protected proposed: boolean;
  protected valid: RoundValue;
  protected locked: RoundValue;
  protected readonly thresholds: Thresholds;
  /** Those sent by their round's proposer, in the order received. */
  protected readonly proposals: Proposal[] = [];
  protected readonly precommits: Tally;
  private readonly verdicts = new Map<ValueId, boolean | undefined>();
  private awaitedValueRound: Round = -1;
  private started = false;
  private effects: Effect[] = [];

  constructor(protected readonly options: CoreOptions) {
    const { resume } = options;
    this.round = resume?.round ?? 0;
    this.step = resume?.step ?? "propose";
    this.proposed = resume?.proposed ?? false;
    this.valid = resume?.valid ?? NONE;
    this.locked = resume?.locked ?? NONE;
    this.thresholds = options.thresholds;
    this.precommits = new Tally(options.powers, options.thresholds);
  }

  protected abstract startRound(round: Round): void;
  protected abstract onTimeout(kind: TimeoutKind, round: Round): void;
  /** Fires the first enabled rule, and says whether there was one. */
  protected abstract fireRule(): boolean;

  get state(): CoreState {
    return { round: this.round, step: this.step, proposed: this.proposed, valid: this.valid, locked: this.locked };
  }

  handle(input: Input): Effect[] {
    this.effects = [];
    if (this.decision === null) this.take(input);
    while (this.started && this.decision === null && this.fireRule());
    return this.effects;
  }

  private take(input: Input): void {
    switch (input.type) {
      case "start":
        this.start();
        break;
      case "timeout":
        if (this.started) this.onTimeout(input.kind, input.round);
        break;
      case "value":
        if (input.round === this.round && input.round === this.awaitedValueRound && this.mayPropose()) {
          this.propose(input.id, -1);
        }
        break;
      case "validated":
        this.verdicts.set(input.id, input.valid);
        break;
      case "proposal":
      case "prevote":
      case "precommit":
        this.record(input);
        break;
      default:
        input satisfies never;
    }
  }

  private start(): void {
    if (this.started) return;
    this.started = true;
    if (this.mayPropose()) this.startRound(this.round);
    // A proposer that restarts between its proposal and its vote still needs the timer.
    else if (this.step === "propose") this.schedule("propose", this.round);
  }

  private mayPropose(): boolean {
    return this.step === "propose" && !this.proposed;
  }

  protected record(message: Message): void {
    if (message.type === "precommit") this.precommits.add(message);
    else if (message.type === "proposal" && message.from === this.options.proposer(message.round)) {
      this.proposals.push(message);
    }
  }

  protected enter(round: Round): void {
    this.round = round;
    this.step = "propose";
    this.proposed = false;
  }

  protected isProposer(): boolean {
    return this.options.proposer(this.round) === this.options.self;
  }

  /** Re-proposes `valid`, or else asks the application for a value. */
  protected proposeValidOrFresh(): void {
    // Unlike in the papers, the proposer runs this timer too: the quorum may need its nil if its application fails.
    this.schedule("propose", this.round);
    if (this.valid.id !== null) {
      this.propose(this.valid.id, this.valid.round);
    } else {
      this.awaitedValueRound = this.round;
      this.effects.push({ type: "getValue", round: this.round });
    }
  }

  /** The application's validate(v), or `undefined` until it has answered. */
  protected validate(id: ValueId): boolean | undefined {
    if (!this.verdicts.has(id)) {
      this.verdicts.set(id, undefined);
      this.effects.push({ type: "validate", id });
    }
    return this.verdicts.get(id);
  }

  protected vote(type: VoteType, id: ValueId | null): void {
    this.step = type;
    this.broadcast({ type, from: this.options.self, round: this.round, id });
  }

  protected schedule(kind: TimeoutKind, round: Round): void {
    this.effects.push({ type: "schedule", kind, round });
  }

  protected decide(round: Round, id: ValueId): void {
    this.decision = id;
    this.effects.push({ type: "decide", round, id });
  }

  private propose(id: ValueId, validRound: Round): void {
    this.proposed = true;
    this.broadcast({ type: "proposal", from: this.options.self, round: this.round, id, validRound });
  }

  private broadcast(message: Message): void {
    this.effects.push({ type: "broadcast", message });
    this.record(message);
  }
}
