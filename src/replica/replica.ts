import { type Awaitable, andThen } from "../base/awaitable.js";
import type { Clock } from "../base/clock.js";
import type { NodeId } from "../consensus/types.js";
import type { Hash } from "../crypto/backend.js";
import type { SigningState, Store } from "../store/store.js";
import type { Commit, Commits, Signed, WireMessage } from "../wire/messages.js";
import { precommitsOf, type SignMessage } from "../wire/signing.js";
import type { BlockBuilder } from "./block-builder.js";
import type { Chain } from "./chain.js";
import { type Committee, peersOf } from "./committee.js";
import { EarlyTimeouts } from "./early-timeouts.js";
import type { Delivery } from "./inbox/inbox.js";
import { Instance, type InstanceContext } from "./instance.js";
import type { Decision, FramesHeard, Observer, Position, Priority, Transport } from "./interfaces.js";
import type { BundleMembers } from "./mempool/exactly-once.js";
import type { ClientMessage, Mempool } from "./mempool/mempool.js";
import { TxGateway } from "./mempool/tx-gateway.js";
import { Pipeline } from "./pipeline.js";
import { replayStore } from "./recovery.js";
import { Repair, type RepairOptions } from "./sync/repair.js";
import { Responder } from "./sync/responder.js";
import { type FetchedSnapshot, SnapshotFetcher } from "./sync/snapshot-fetcher.js";
import type { SnapshotKeeper } from "./sync/snapshot-keeper.js";
import { SnapshotLoans } from "./sync/snapshot-loans.js";
import type { Timing } from "./timing.js";

/** While the application passes over all that waits, heights follow at this pace, and not as fast as the cores allow. */
const PASSED_OVER_PAUSE_MS = 100;

export interface ReplicaOptions {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly timing: Timing;
  readonly clock: Clock;
  readonly transport: Transport;
  readonly store: Store;
  readonly observer: Observer;
  readonly position: Position;
  readonly sign: SignMessage;
  readonly hash: Hash;
  readonly chain: Chain;
  readonly mempool: Mempool;
  readonly snapshots: SnapshotKeeper;
  /** A height starts only when this has transactions, or a peer has started it. */
  readonly builder: BlockBuilder;
  readonly blockTxs: number;
  readonly mempoolSize: number;
  readonly txTimeoutMs: number;
  /** Present if this node takes transactions that are given to one node only, by `submit` or from its peers. */
  readonly randomBytes?: ((length: number) => Uint8Array) | undefined;
  /** Turns on the option of that name. */
  readonly pipeline?: boolean | undefined;
  /** Turns on `earlyTimeouts`. The node's inbox must be given the same array. */
  readonly framesHeard?: FramesHeard | undefined;
  /** Has the last word on each block that this node builds. */
  readonly editBlock?: ((block: Uint8Array) => Uint8Array) | undefined;
}

/** One validator, height after height. Each input is one turn: handle it, sync the store if need be, then send. */
export class Replica {
  /** Hears of the transactions that `submit` accepted, as a block applies them and before it is flushed. */
  onApplied: ((txs: readonly Uint8Array[], decision: Decision) => void) | undefined;
  /** Hears how many of them it no longer waits for, after a jump to a snapshot. */
  onSkipped: ((count: number) => void) | undefined;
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
  /** Absent before the start, while a block is being applied, and after the last height. */
  private instance: Instance | undefined;
  private readonly later = new Map<number, Signed[]>();
  private readonly fetched = new Map<number, Commit>();
  private replies: Commits[] = [];
  private outbox: { to: readonly NodeId[]; message: WireMessage; priority: Priority }[] = [];
  private mustSync = false;
  private mustAskPeers = false;
  private lastHeight = 0;
  /** During a turn, the tasks that follow it. */
  private nextTurns: (() => void)[] | undefined;
  /** While the application works on a decided block or a snapshot, the tasks that wait for it to finish. */
  private afterApply: (() => void)[] | undefined;

  constructor(private readonly options: ReplicaOptions) {
    const { self, committee, timing, store, observer, sign, hash, editBlock } = options;
    const edited = (built: Awaitable<Uint8Array | undefined>) =>
      editBlock ? andThen(built, (block) => block && editBlock(block)) : built;
    const peers = peersOf(committee, self);
    const clock: Omit<Clock, "soon"> = {
      now: () => options.clock.now(),
      after: (delayMs, task) => options.clock.after(delayMs, () => this.turn(task)),
      when: (promise, task) => options.clock.when(promise, (value) => this.turn(() => task(value))),
    };
    this.context = {
      self,
      committee,
      timing,
      store,
      observer,
      sign,
      hash,
      clock,
      getValue: (round) => edited(options.builder.build(round)),
      validate: (block) => options.builder.validate(block),
      isOverfull: (block) => options.builder.isOverfull(block),
      broadcast: (message) => {
        this.mustSync = true;
        this.outbox.push({ to: peers, message, priority: "consensus" });
      },
      leftGoodCase: () => {
        this.mustAskPeers = true;
      },
      missedTurn: (height, round) => this.earlyTimeouts?.missedTurn(height, round),
    };
    this.earlyTimeouts = options.framesHeard && new EarlyTimeouts(self, committee, options.framesHeard);
    this.pipeline = new Pipeline({
      ...this.context,
      build: (parentId, parent) => edited(options.builder.buildEarly(parentId, parent)),
    });
    const intervalMs = timing.repairInterval;
    const sync: RepairOptions = {
      self,
      committee,
      intervalMs,
      store,
      clock,
      observer,
      send: (to, message) => this.outbox.push({ to, message, priority: "repair" }),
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
        skipped: (count) => this.onSkipped?.(count),
        refused: (tx, reason) => this.onRefused?.(tx, reason),
        added: () => this.afterTurn(() => this.startIfWanted()),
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
    this.turn(() => {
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

  receive(batch: readonly Delivery[]): void {
    this.turn(() => {
      for (const message of batch) {
        if (message.type === "status") this.responder.answer(message);
        else if (message.type === "txs") this.gateway?.receive(message);
        else if (message.type === "commits") this.receiveCommits(message);
        else if (message.type === "snapshotRequest") this.responder.sendPart(message);
        else if (message.type === "snapshotPart") this.fetcher.receivePart(message);
        else if (message.type !== "snapshotOffer") this.receiveSigned(message);
        else if (this.options.snapshots.maker) this.fetcher.receiveOffer(message);
      }
    });
  }

  addTxs(message: ClientMessage): void {
    this.options.mempool.add(message);
    this.turn(() => this.startIfWanted());
  }

  /** Checks transactions, and passes those that pass to the peers. For each, says why it is refused, if it is. */
  submit(txs: readonly Uint8Array[]): Awaitable<(string | undefined)[]> {
    if (!this.gateway) throw new Error("this node takes no transactions of its own");
    return this.gateway.submit(txs);
  }

  waitingTxs(limit: number): ReturnType<Mempool["waitingTxs"]> {
    return this.options.mempool.waitingTxs(limit);
  }

  /** This node's application has left these out of its block. */
  passedOver(txs: readonly BundleMembers[], fault?: string): void {
    this.gateway?.leftOut(txs, fault);
    this.options.observer.passedOver(txs, fault);
  }

  /** Runs the task as a turn of its own. It may be called in the middle of one, which is then finished first. */
  private afterTurn(task: () => void): void {
    if (this.nextTurns) this.nextTurns.push(task);
    else this.turn(task);
  }

  private turn(task: () => void): void {
    const tasks = [task];
    this.nextTurns = tasks;
    for (const next of tasks) this.takeTurn(next);
    this.nextTurns = undefined;
  }

  private takeTurn(task: () => void): void {
    const { store, transport, position } = this.options;
    task();
    do this.advance();
    while (this.fireEarlyTimeout());
    const { instance } = this;
    if (instance) position.round = instance.core.state.round;
    if (instance && this.options.pipeline && instance.height < this.lastHeight) this.pipeline.proposeAhead(instance);
    if (this.mustAskPeers) this.repair.ask();
    this.mustAskPeers = false;

    // If this throws, the node ends here, with nothing sent.
    if (this.mustSync) store.sync();
    this.mustSync = false;
    if (this.outbox.length === 0) return;
    const { outbox } = this;
    this.outbox = [];
    for (const { to, message, priority } of outbox) transport.send(to, message, priority);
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
      this.instance.receive(message);
    } else if (height >= this.options.position.height) {
      const waiting = this.later.get(height);
      if (waiting) waiting.push(message);
      else this.later.set(height, [message]);
    } else return;
    this.repair.heardNews();
    this.startNow();
  }

  private receiveCommits(reply: Commits): void {
    const { height } = this.options.position;
    for (const commit of reply.commits) if (commit.height >= height) this.fetched.set(commit.height, commit);
    this.replies = [...this.replies.filter(({ from }) => from !== reply.from), reply];
  }

  /** Applies every block that is decided, by this node's core or by a fetched certificate. */
  private advance(): void {
    for (let instance = this.instance; instance; instance = this.instance) {
      const commit = instance.commit ?? this.fetched.get(instance.height);
      if (!commit) {
        const snapshot = this.fetcher.take();
        if (snapshot) {
          this.continueAfter(this.jump(instance, snapshot));
          continue;
        }
        if (this.replies.length > 0) for (const reply of this.replies.splice(0)) this.repair.followUp(reply);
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
    this.replies = [];
    for (const byHeight of [this.later, this.fetched])
      for (const height of byHeight.keys()) if (height <= snapshot.height) byHeight.delete(height);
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
      for (const vote of precommitsOf(commit)) instance.note(vote);
    }
    this.leave(instance, commit.height);
    this.fetched.delete(commit.height);

    // The paper decides without validate(v). We ask anyway, so that a run checks Validity and does not assume it.
    return andThen(instance.verdict(commit.id, commit.block), (fault) => {
      const block = chain.parse(commit.block);
      if (fault !== undefined || !block) {
        observer.decidedInvalid(commit.height, commit.id, fault ?? "it is malformed");
        return false;
      }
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
    const { self, committee, clock } = this.options;
    // A node that is a quorum by itself would otherwise never end its turn.
    if ((committee.powers[self] ?? 0) >= committee.thresholds.quorum) clock.soon(() => this.turn(() => this.open()));
    else this.open();
  }

  private open(resumed?: SigningState): void {
    const { height } = this.options.position;
    if (height > this.lastHeight) return;
    const early = this.pipeline.earlyAt(height);
    const instance = new Instance(height, this.context, resumed, early);
    const waiting = this.later.get(height) ?? [];
    this.instance = instance;
    this.later.delete(height);
    // It would be pointless to propose or vote at a height that is known to be decided.
    if (this.fetched.has(height)) return;
    if (resumed || early || waiting.length > 0 || this.later.size > 0) this.startNow();
    else this.startIfWanted();
    if (!instance.started) this.repair.progressed();
    for (const message of waiting) instance.receive(message);
  }

  private startIfWanted(): void {
    const { instance } = this;
    const { supply } = this.options.builder;
    if (supply === "ready") this.startNow();
    else if (supply === "passedOver" && instance && !instance.started)
      this.context.clock.after(PASSED_OVER_PAUSE_MS, () => this.instance === instance && this.startNow());
  }

  private startNow(): void {
    if (!this.instance || this.instance.started) return;
    this.instance.start();
    this.repair.progressed();
  }
}
