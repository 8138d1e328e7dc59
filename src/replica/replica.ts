import { type Awaitable, andThen } from "../base/awaitable.js";
import type { SigningState } from "../store/store.js";
import type { Commit, Signed } from "../wire/messages.js";
import { precommitsOf } from "../wire/signing.js";
import { Ahead } from "./ahead.js";
import { CarriedRounds } from "./carried-rounds.js";
import { peersOf } from "./committee.js";
import { EarlyTimeouts } from "./early-timeouts.js";
import type { Delivery } from "./inbox/inbox.js";
import { Instance, type InstanceContext } from "./instance.js";
import type { Decision } from "./interfaces.js";
import type { BundleMembers } from "./mempool/exactly-once.js";
import type { ClientMessage, Mempool } from "./mempool/mempool.js";
import { TxGateway } from "./mempool/tx-gateway.js";
import type { ReplicaOptions } from "./options.js";
import { Pipeline } from "./pipeline.js";
import { replayStore } from "./recovery.js";
import { SigningGuard } from "./signing-guard.js";
import { Repair, type RepairOptions } from "./sync/repair.js";
import { Responder } from "./sync/responder.js";
import { type FetchedSnapshot, SnapshotFetcher } from "./sync/snapshot-fetcher.js";
import { SnapshotLoans } from "./sync/snapshot-loans.js";
import { Turns } from "./turns.js";

/** While the application passes over all that waits, heights follow at this pace, and not as fast as the cores allow. */
const PASSED_OVER_PAUSE_MS = 100;

/** One validator, height after height. */
export class Replica {
  /** Hears of the transactions that `submit` accepted, as a block applies them and before it is flushed. */
  onApplied: ((txs: readonly Uint8Array[], decision: Decision) => void) | undefined;
  /** Hears how many of them it no longer waits for, after a jump to a snapshot, and which may never have been applied. */
  onSkipped: ((count: number, forgotten: readonly Uint8Array[]) => void) | undefined;
  /** Hears of a transaction that `submit` accepted, and that has been withdrawn and will never be applied. */
  onRefused: ((tx: Uint8Array, reason: string) => void) | undefined;
  private readonly context: InstanceContext;
  private readonly repair: Repair;
  private readonly responder: Responder;
  private readonly loans: SnapshotLoans;
  private readonly fetcher: SnapshotFetcher;
  private readonly pipeline: Pipeline;
  private readonly gateway: TxGateway | undefined;
  private readonly earlyTimeouts: EarlyTimeouts | undefined;
  private readonly guard: SigningGuard | undefined;
  /** The last instance that the guard kept from starting. */
  private heldBack: Instance | undefined;
  /** Absent before the start, while a block is being applied, and after the last height. */
  private instance: Instance | undefined;
  private readonly turns: Turns;
  private readonly carriedRounds: CarriedRounds;
  private readonly ahead = new Ahead();
  private mustAskPeers = false;
  private lastHeight = 0;
  /** While the application works on a decided block or a snapshot, the tasks that wait for it to finish. */
  private afterApply: (() => void)[] | undefined;

  constructor(private readonly options: ReplicaOptions) {
    const { self, committee, timing, store, observer, sign, hash, editBlock } = options;
    const edited = (built: Awaitable<Uint8Array | undefined>) =>
      editBlock ? andThen(built, (block) => block && editBlock(block)) : built;
    const peers = peersOf(committee, self);
    this.turns = new Turns({ ...options, settle: () => this.settle() });
    const { clock } = this.turns;
    this.carriedRounds = new CarriedRounds(committee);
    this.context = {
      self,
      committee,
      timing,
      carriedRounds: this.carriedRounds,
      store,
      observer,
      sign,
      hash,
      clock,
      getValue: (round) => edited(options.builder.build(round, this.carriedRounds.count)),
      validate: (block, isWanted) => options.builder.validate(block, isWanted),
      isOverfull: (block) => options.builder.isOverfull(block),
      broadcast: (message) => this.turns.sendSigned(peers, message),
      leftGoodCase: () => {
        this.mustAskPeers = true;
      },
      missedTurn: (height, round) => this.earlyTimeouts?.missedTurn(height, round),
    };
    this.earlyTimeouts = options.framesHeard && new EarlyTimeouts(self, committee, options.framesHeard);
    this.pipeline = new Pipeline({
      ...this.context,
      build: (parentId, parent) => edited(options.builder.buildEarly(parentId, parent, this.carriedRounds.count)),
    });
    this.guard = options.signsFrom === undefined ? undefined : new SigningGuard(self, options.signsFrom);
    const sync: RepairOptions = {
      self,
      committee,
      timing,
      store,
      clock,
      observer,
      send: (to, message) => this.turns.send(to, message),
      hasBacklog: (peer, upToBytes) => options.transport.hasBacklog?.(peer, upToBytes) ?? false,
      instance: () => this.instance,
      fetchesSnapshots: () => options.snapshots.maker !== undefined,
    };
    this.repair = new Repair(sync);
    this.loans = new SnapshotLoans({ ...sync, hash });
    this.fetcher = new SnapshotFetcher({ ...sync, hash });
    this.responder = new Responder(sync, this.loans);
    this.gateway =
      options.randomBytes &&
      new TxGateway({
        ...options,
        ...sync,
        clock,
        peers,
        randomBytes: options.randomBytes,
        applied: (txs, decision) => this.onApplied?.(txs, decision),
        skipped: (count, forgotten) => this.onSkipped?.(count, forgotten),
        refused: (tx, reason) => this.onRefused?.(tx, reason),
        added: () => this.turns.run(() => this.startIfWanted()),
      });
  }

  /** Brings the application up to date from the store. Blocks above `reportedHeight` go to the observer. */
  async recover(reportedHeight: number): Promise<void> {
    const { store, position } = this.options;
    await replayStore(this.options, reportedHeight);
    position.height = store.latest + 1;
  }

  /** Runs up to and including `lastHeight`, and then only answers its peers. */
  start(lastHeight: number): void {
    this.lastHeight = lastHeight;
    this.turns.run(() => {
      const resumed = this.options.store.signing();
      // A crash may have come between a block and its snapshot, which a peer that is behind may need.
      const taken = resumed ? undefined : this.snapshotIfDue();
      if (taken instanceof Promise) this.continueAfter(taken.then(() => true));
      else this.open(resumed);
    });
  }

  /** Decides no more. `done` waits for the application, so that a hang is reported and not cut short. */
  stop(done: () => void): void {
    const validating = this.instance?.pendingVerdicts() ?? [];
    this.lastHeight = 0;
    this.instance?.close();
    this.instance = undefined;
    if (validating.length > 0) this.options.clock.when(Promise.all(validating), done);
    else if (this.afterApply) this.afterApply.push(done);
    else done();
  }

  /** A correct peer has reached this height, so a guarded node need not sign below it, and may sign from there on. */
  peersAreAt(height: number): void {
    if (this.guard) this.guard.peersHeight = height;
    this.turns.run(() => this.heldBack === this.instance && this.startNow());
  }

  receive(batch: readonly Delivery[]): void {
    this.turns.run(() => {
      for (const message of batch) {
        if (message.type === "status") this.responder.answer(message);
        else if (message.type === "txs") this.gateway?.receive(message);
        else if (message.type === "commits") this.ahead.addReply(message, this.options.position.height);
        else if (message.type === "snapshotRequest") this.responder.sendPart(message);
        else if (message.type === "snapshotPart") this.fetcher.receivePart(message);
        else if (message.type !== "snapshotOffer") this.receiveSigned(message);
        else if (this.options.snapshots.maker) this.fetcher.receiveOffer(message);
      }
    });
  }

  addTxs(message: ClientMessage): void {
    this.options.mempool.add(message);
    this.turns.run(() => this.startIfWanted());
  }

  /** Checks transactions, and passes those that pass to the peers. For each, says why it is refused, if it is. */
  submit(txs: readonly Uint8Array[]): Awaitable<(string | undefined)[]> {
    if (!this.gateway) throw new Error("this node takes no transactions of its own");
    return this.gateway.submit(txs);
  }

  proposableTxs(limit: number): Uint8Array[] {
    return this.options.mempool.proposableTxs(limit);
  }

  waitingTxs(limit: number): ReturnType<Mempool["waitingTxs"]> {
    return this.options.mempool.waitingTxs(limit);
  }

  /** This node's application has left these out of its block. */
  passedOver(txs: readonly BundleMembers[], fault?: string): void {
    this.gateway?.leftOut(txs, fault);
    this.options.observer.passedOver(txs, fault);
  }

  /** Ends every turn. */
  private settle(): void {
    const { position } = this.options;
    do this.advance();
    while (this.fireEarlyTimeout());
    const { instance } = this;
    if (instance) position.round = instance.core.state.round;
    if (instance && this.options.pipeline && instance.height < this.lastHeight) this.pipeline.proposeAhead(instance);
    if (this.mustAskPeers || this.repair.mayBeBehind) this.repair.ask();
    this.mustAskPeers = false;
  }

  /** This comes last in a turn, when the instance has every message that has arrived. */
  private fireEarlyTimeout(): boolean {
    const { instance, earlyTimeouts } = this;
    if (!instance || !earlyTimeouts) return false;
    return instance.fireEarly((kind, round) => earlyTimeouts.cannotHelp(instance, kind, round));
  }

  private receiveSigned(message: Signed): void {
    const { height } = message;
    if (height === this.instance?.height) {
      this.guard?.check(message, this.instance.log);
      this.instance.receive(message);
    } else if (height >= this.options.position.height) {
      if (height <= this.lastHeight) this.guard?.check(message, undefined);
      this.ahead.addMessage(message);
    } else return;
    this.repair.heardNews();
    this.startNow();
  }

  /** Applies every block that is decided, by this node's core or by a fetched certificate. */
  private advance(): void {
    for (let instance = this.instance; instance; instance = this.instance) {
      const commit = instance.commit ?? this.ahead.commitAt(instance.height);
      if (!commit) {
        const snapshot = this.fetcher.take();
        if (snapshot) {
          this.continueAfter(this.jump(instance, snapshot));
          continue;
        }
        for (const reply of this.ahead.takeReplies()) this.repair.followUp(reply);
        return;
      }
      this.continueAfter(this.finish(instance, commit));
    }
  }

  private continueAfter(applied: Awaitable<boolean>): void {
    if (applied instanceof Promise) {
      this.afterApply = [];
      this.context.clock.when(applied, (valid) => this.resume(valid));
    } else if (applied) this.openNext();
  }

  /** Leaves the instance's height for the one after `decided`. */
  private leave(instance: Instance, decided: number): void {
    const { position } = this.options;
    instance.close();
    this.instance = undefined;
    this.mustAskPeers = false;
    position.round = 0;
    position.height = decided + 1;
  }

  private jump(instance: Instance, snapshot: FetchedSnapshot): Awaitable<true> {
    const { snapshots, mempool } = this.options;
    this.leave(instance, snapshot.height);
    this.ahead.jumpedTo(snapshot.height);
    return andThen(snapshots.jumpTo(snapshot), () => {
      mempool.jumped();
      this.gateway?.jumped();
      // The blocks after the snapshot are needed at once, before the peers prune them too.
      this.mustAskPeers = true;
      return true;
    });
  }

  private snapshotIfDue(): Awaitable<void> {
    return this.options.snapshots.takeIfDue(() => this.loans.heldFrom);
  }

  /** False if the block is invalid. */
  private finish(instance: Instance, commit: Commit): Awaitable<boolean> {
    const { store, chain, mempool, observer, clock } = this.options;
    const decidedMs = clock.now();
    if (!instance.commit) {
      observer.count("catchUps");
      for (const vote of precommitsOf(commit)) {
        this.guard?.check(vote, instance.log);
        instance.note(vote);
      }
    }
    this.leave(instance, commit.height);
    this.ahead.decided(commit.height);

    // The paper decides without validate(v). We ask anyway, so that a run checks Validity and does not assume it.
    return andThen(instance.finalVerdict(commit.id, commit.block), (fault) => {
      const block = chain.parse(commit.block);
      if (fault !== undefined || !block) {
        observer.decidedInvalid(commit.height, commit.id, fault ?? "it is malformed");
        return false;
      }
      this.repair.decided(instance.commit !== undefined && block.proposer === this.options.self);
      this.carriedRounds.decided(commit.height, commit.round, block.proposer);
      this.options.builder.decided(commit.height, block.proposer, this.carriedRounds.count > 0);
      return andThen(chain.apply(commit, block, decidedMs), (decision) => {
        store.saveCommit(commit, decision.stateHash);
        mempool.settle(decision.settlement);
        this.gateway?.settle(decision);
        observer.decided(decision);
        return andThen(this.snapshotIfDue(), () => true);
      });
    });
  }

  private resume(valid: boolean): void {
    const tasks = this.afterApply ?? [];
    this.afterApply = undefined;
    for (const task of tasks) task();
    if (valid) this.openNext();
  }

  private openNext(): void {
    const { self, committee } = this.options;
    // A node that is a quorum by itself would otherwise never end its turn.
    if ((committee.powers[self] ?? 0) >= committee.thresholds.quorum) this.turns.clock.soon(() => this.open());
    else this.open();
  }

  private open(resumed?: SigningState): void {
    const { height } = this.options.position;
    if (height > this.lastHeight) return;
    const early = this.pipeline.earlyAt(height);
    const instance = new Instance(height, this.context, resumed, early);
    const waiting = this.ahead.takeMessages(height);
    this.instance = instance;
    // It would be pointless to propose or vote at a height that is known to be decided.
    if (this.ahead.commitAt(height)) return;
    if (resumed || early || waiting.length > 0 || this.ahead.hasMessages) this.startNow();
    else this.startIfWanted();
    if (!instance.started) this.repair.progressed();
    for (const message of waiting) instance.receive(message);
  }

  private startIfWanted(): void {
    const { instance } = this;
    const { supply } = this.options.builder;
    if (supply === "ready" || this.options.emptyBlocks) this.startNow();
    else if (supply === "passedOver" && instance && !instance.started)
      this.context.clock.after(PASSED_OVER_PAUSE_MS, () => this.instance === instance && this.startNow());
  }

  private startNow(): void {
    if (!this.instance || this.instance.started) return;
    if (this.guard?.maySign(this.instance.height) === false) {
      this.heldBack = this.instance;
      return;
    }
    this.instance.start();
    this.repair.progressed();
  }
}
