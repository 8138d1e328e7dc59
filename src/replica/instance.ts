import { type Awaitable, andThen } from "../base/awaitable.js";
import type { Clock, Timer } from "../base/clock.js";
import type { Core, Effect, Input, Message, NodeId, Round, TimeoutKind, ValueId } from "../consensus/types.js";
import { sameContent } from "../consensus/types.js";
import { powerOf } from "../consensus/validators.js";
import type { Hash } from "../crypto/backend.js";
import type { SigningState, Store } from "../store/store.js";
import type { Commit, Signed, SignedProposal } from "../wire/messages.js";
import { packCertificate, type SignMessage } from "../wire/signing.js";
import { ABANDONED, type BlockVerdict } from "./chain.js";
import type { Committee } from "./committee.js";
import type { Observer } from "./interfaces.js";
import { MessageLog } from "./message-log.js";
import { type Timing, timeoutMs } from "./timing.js";

/** What an instance needs from its replica. */
export interface InstanceContext {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly timing: Timing;
  readonly carriedRounds: { readonly count: number };
  readonly store: Store;
  readonly observer: Observer;
  readonly sign: SignMessage;
  readonly hash: Hash;
  /** Runs each task as one turn of the replica. */
  readonly clock: Pick<Clock, "after" | "when">;
  getValue(round: Round): Awaitable<Uint8Array | undefined>;
  validate(block: Uint8Array, isWanted: () => boolean): Awaitable<BlockVerdict>;
  isOverfull(block: Uint8Array): boolean;
  /** Leaves the node only after the store has synced. */
  broadcast(message: Signed): void;
  /** Something other than the good case is under way, so the peers may hold what this node lacks. */
  leftGoodCase(): void;
  /** The propose timer has run its full time, with no proposal. */
  missedTurn(height: number, round: Round): void;
}

/** A proposal that this node signed before its height began. */
export interface EarlyProposal {
  readonly proposal: SignedProposal;
  readonly sent: boolean;
}

interface Timeout {
  readonly kind: TimeoutKind;
  readonly round: Round;
}

/** One height at one node: runs the core, signs what it says, and keeps the signed messages for peers and the store. */
export class Instance {
  readonly log = new MessageLog();
  readonly core: Core;
  /** Set when the core decides. */
  commit: Commit | undefined;
  /** The block that this node last precommitted, if it has that block. */
  precommitted: { readonly id: ValueId; readonly block: Uint8Array } | undefined;
  started = false;
  closed = false;
  private readonly blocks = new Map<ValueId, Uint8Array>();
  /** For each block, the first proposal that carried it. */
  private readonly carriers = new Map<ValueId, SignedProposal>();
  private readonly verdicts = new Map<ValueId, Awaitable<BlockVerdict>>();
  /** The blocks whose validation outlasted their round. */
  private readonly tooSlow = new Set<ValueId>();
  /** The blocks that this node has turned down for their cost alone, as overfull or too slow. */
  private readonly declined = new Set<ValueId>();
  private readonly saved = new Set<Signed>();
  private readonly timers = new Map<Timeout, Timer>();
  private round: Round;
  private decidedId: ValueId | undefined;
  private disputedRound: Round = -1;

  constructor(
    readonly height: number,
    private readonly context: InstanceContext,
    resumed?: SigningState,
    private readonly early?: EarlyProposal,
  ) {
    const { protocol, powers, thresholds, proposer } = context.committee;
    const { self } = context;
    this.core = protocol.createCore({
      self,
      powers,
      thresholds,
      proposer: (round) => proposer(height, round),
      resume: resumed?.state,
    });
    this.round = this.core.state.round;
    if (!resumed) return;
    for (const message of resumed.messages) {
      this.saved.add(message);
      this.receive(message);
      // The crash may have come between the write and the send.
      if (message.from === self && message.round === this.round) context.broadcast(message);
    }
  }

  start(): void {
    this.started = true;
    this.feed({ type: "start" });
  }

  receive(message: Signed): void {
    if (!this.note(message)) return;
    this.feed(message);
    if (message.id !== null && this.declined.has(message.id)) this.validate(message.id);
  }

  /** Enters a message in the log, and reports a conflict. False if it was there already. */
  note(message: Signed): boolean {
    if (this.log.has(message)) return false;
    const slot = this.log.slot(message);
    if (slot[0] && slot.length === 1) this.context.observer.equivocation(slot[0], message);
    this.log.add(message);
    if (message.type === "proposal") {
      if (message.block && !this.carriers.has(message.id)) {
        this.blocks.set(message.id, message.block);
        this.carriers.set(message.id, message);
      }
    } else if (message.id !== null && this.disputes(message.round, message.id)) {
      this.disputedRound = message.round;
      this.context.leftGoodCase();
    }
    return true;
  }

  /** Why the decided block is invalid, if it is. */
  finalVerdict(id: ValueId, block: Uint8Array): Awaitable<string | undefined> {
    this.decidedId = id;
    return andThen(this.verdict(id, block), (verdict) => {
      if (verdict !== ABANDONED) return verdict;
      this.verdicts.delete(id);
      return this.finalVerdict(id, block);
    });
  }

  pendingVerdicts(): Promise<unknown>[] {
    return [...this.verdicts.values()].filter((verdict) => verdict instanceof Promise);
  }

  carrierOf(id: ValueId | null): SignedProposal | undefined {
    return id === null ? undefined : this.carriers.get(id);
  }

  /** The rounds whose votes justify where this node is: how it entered its round, and what it holds as valid. */
  justifyingRounds(): Round[] {
    const { round, valid, locked } = this.core.state;
    const cited = this.log.proposals(round).map(({ validRound }) => validRound);
    return [...new Set([round - 1, valid.round, locked.round, ...cited])].filter((justifying) => justifying >= 0);
  }

  /** Fires one running timer for which waiting cannot help, and says whether there was one. */
  fireEarly(cannotHelp: (kind: TimeoutKind, round: Round) => boolean): boolean {
    for (const [timeout, timer] of this.timers) {
      if (timeout.round < this.round || !cannotHelp(timeout.kind, timeout.round)) continue;
      timer.cancel();
      this.fire(timeout);
      return true;
    }
    return false;
  }

  close(): void {
    this.closed = true;
    for (const timer of this.timers.values()) timer.cancel();
  }

  /** A vote for a block other than the one proposed here: the proposer has equivocated, or the voter lies. */
  private disputes(round: Round, id: ValueId): boolean {
    if (round !== this.round || round === this.disputedRound || this.carriers.has(id)) return false;
    const proposals = this.log.proposals(round);
    return proposals.length > 0 && proposals.every((proposal) => proposal.id !== id);
  }

  private feed(input: Input): void {
    if (this.closed) return;
    const effects = this.core.handle(input);
    const { round } = this.core.state;
    if (round > this.round) {
      if (round > this.round + 1) this.context.observer.count("roundSkips");
      this.round = round;
      this.context.observer.enteredRound(this.height, round);
      this.context.leftGoodCase();
    }
    if (effects.length === 0) return;
    // Signing comes first, because the other effects can feed the core again.
    const signed: Signed[] = [];
    for (const effect of effects) if (effect.type === "broadcast") signed.push(this.sign(effect.message));
    if (signed.length > 0 && this.context.store.durable) this.save(signed);
    for (const message of signed)
      if (message !== this.early?.proposal || !this.early.sent) this.context.broadcast(message);
    for (const effect of effects) this.perform(effect);
  }

  private sign(message: Message): Signed {
    const { committee, observer, sign } = this.context;
    let block: Uint8Array | null = null;
    if (message.type === "proposal") {
      if (message.validRound !== -1) observer.count("reproposals");
      if (message.validRound === -1 || committee.protocol.reproposesValue) block = this.blockOf(message.id);
    }
    const early = this.early?.proposal;
    const signed = early && sameContent(early, message) ? early : sign(this.height, message, block);
    this.note(signed);
    if (message.type === "precommit" && message.id !== null) {
      const voted = this.blocks.get(message.id);
      this.precommitted = voted && { id: message.id, block: voted };
    }
    return signed;
  }

  /**
   * The state keeps a restarted node safe. The blocks and votes behind it keep the cluster live: after every node
   * has crashed, nobody else could supply them.
   */
  private save(signed: readonly Signed[]): void {
    const { state } = this.core;
    const needed = [...signed];
    for (const id of [...signed.map((message) => message.id), state.valid.id, state.locked.id]) {
      const carrier = this.carrierOf(id);
      if (carrier) needed.push(carrier);
    }
    for (const round of this.justifyingRounds()) {
      for (const type of this.context.committee.protocol.votes) needed.push(...this.log.votes(type, round));
    }
    const messages = [...new Set(needed)].filter((message) => !this.saved.has(message));
    for (const message of messages) this.saved.add(message);
    this.context.store.saveSigning({ state, messages });
  }

  private perform(effect: Effect): void {
    switch (effect.type) {
      case "broadcast":
        break;
      case "schedule":
        this.schedule(effect.kind, effect.round);
        break;
      case "getValue":
        this.getValue(effect.round);
        break;
      case "validate":
        this.validate(effect.id);
        break;
      case "decide": {
        const { round, id } = effect;
        const certificate = packCertificate(this.log.votes("precommit", round).filter((vote) => vote.id === id));
        this.commit = { height: this.height, round, id, block: this.blockOf(id), certificate };
        break;
      }
      default:
        effect satisfies never;
    }
  }

  private schedule(kind: TimeoutKind, round: Round): void {
    const { clock, timing, carriedRounds, missedTurn } = this.context;
    const timeout = { kind, round };
    const timer = clock.after(timeoutMs(timing, kind, round + carriedRounds.count), () => {
      if (kind === "propose" && round === this.round && this.log.proposals(round).length === 0)
        missedTurn(this.height, round);
      this.fire(timeout);
    });
    this.timers.set(timeout, timer);
  }

  private fire(timeout: Timeout): void {
    this.timers.delete(timeout);
    this.feed({ type: "timeout", ...timeout });
  }

  private getValue(round: Round): void {
    const offer = (id: ValueId, block: Uint8Array) => {
      this.blocks.set(id, block);
      this.feed({ type: "value", round, id });
    };
    const early = round === 0 ? this.early?.proposal : undefined;
    if (early?.block) offer(early.id, early.block);
    else this.settle(this.context.getValue(round), (block) => block && offer(this.context.hash(block), block));
  }

  /**
   * A node does not vote for a block that is overfull, or was too slow. That is its own policy and no part of validity,
   * since `blockTxs` can change between runs, and nodes differ in speed. So it gives way once a correct node has voted
   * for the block.
   */
  private validate(id: ValueId): void {
    const block = this.blockOf(id);
    if ((this.tooSlow.has(id) || this.context.isOverfull(block)) && !this.hasCorrectVoter(id)) {
      this.declined.add(id);
      this.feed({ type: "validated", id, valid: false });
      return;
    }
    this.declined.delete(id);
    this.settle(this.verdict(id, block), (verdict) => {
      if (this.closed) return;
      if (verdict !== ABANDONED) return this.feed({ type: "validated", id, valid: verdict === undefined });
      this.verdicts.delete(id);
      this.tooSlow.add(id);
      this.validate(id);
    });
  }

  /** The application is asked once, unless that is abandoned: a faulty proposer gets no more of it than its own round. */
  private verdict(id: ValueId, block: Uint8Array): Awaitable<BlockVerdict> {
    if (!this.verdicts.has(id)) {
      const { round } = this;
      const isWanted = () => (this.closed ? id === this.decidedId : this.round === round || this.hasCorrectVoter(id));
      this.verdicts.set(id, this.context.validate(block, isWanted));
    }
    return this.verdicts.get(id);
  }

  private hasCorrectVoter(id: ValueId): boolean {
    const { powers, thresholds } = this.context.committee;
    return powerOf(powers, this.log.votersFor(id)) > thresholds.faulty;
  }

  private settle<T>(value: Awaitable<T>, task: (value: T) => void): void {
    if (value instanceof Promise) this.context.clock.when(value, task);
    else task(value);
  }

  private blockOf(id: ValueId): Uint8Array {
    const block = this.blocks.get(id);
    if (!block) throw new Error(`the core named block ${id} at height ${this.height}, which it was never given`);
    return block;
  }
}
