import { LIMITS } from "../../base/limits.js";
import type { NodeId } from "../../consensus/types.js";
import type { Hash } from "../../crypto/backend.js";
import { MOST_LABELS } from "../../wire/block.js";
import { type Bundle, listMembers, type Members } from "../../wire/bundle.js";
import { isLive, nonceOf, type RecentLabels, type Settlement, WINDOW } from "./exactly-once.js";
import { type CheckedBatch, Lane, type LaneEntry, type LaneLimits } from "./lane.js";
import type { LeftOut } from "./left-out.js";
import { MOST_OFFERED_WITHDRAWALS, type Offer, type OfferedTx, offerFrom } from "./offer.js";
import { PassOverTime } from "./pass-over-time.js";

/** What a client sends to a node. */
export interface ClientMessage {
  readonly bundles: readonly Bundle[];
  /** The secrets of the bundles that it withdraws. */
  readonly withdrawals: readonly Uint8Array[];
}

/** `direct` is a client that sends to every node itself, and `local` this node's own. A peer passes on its clients'. */
export type Source = "direct" | "local" | NodeId;

export interface MempoolOptions {
  readonly labels: RecentLabels;
  readonly hash: Hash;
  readonly nodes: number;
  /** The most transactions that one client has waiting. */
  readonly mempoolSize: number;
  readonly txTimeoutMs: number;
  readonly timeoutProposeMs: number;
  now(): number;
  /** Bundles of the direct client were turned away, and there is room for them now. */
  wantsTxsAgain(): void;
}

const NOTHING_SETTLED: Settlement = { applied: [], withdrawn: [] };
/** Finding each spoiler in a peer's lane takes a bisection, so there is a pause between them. */
const SUSPENSION_MS = 10_000;
/** The share of a round that one peer's part of a block may take to check, if all nodes check it on one core. */
const CHECK_SHARE = 0.25;

/**
 * The transactions that wait for a block, in a bounded lane for each source. A correct client's leave only when a decided
 * block applies or withdraws them. A peer's are also dropped when this node finds no use for them, since that peer may
 * be faulty or gone.
 */
export class Mempool {
  private readonly lanes = new Map<Source, Lane>();
  /** What the last offer showed of all that waits, if nothing has changed since. */
  private known: "passedOver" | "notYetLive" | undefined;
  private turnedAway = false;
  private turns = 0;

  constructor(private readonly options: MempoolOptions) {}

  /** `passedOver` means that the application has turned down all that waits, and nothing has changed since. */
  get state(): "empty" | "ready" | "passedOver" {
    if (this.busyLanes().length === 0 || this.known === "notYetLive") return "empty";
    const isIdle = ({ withdrawals }: Lane) => this.known === "passedOver" && withdrawals.size === 0;
    return this.offeredLanes().every(isIdle) ? "passedOver" : "ready";
  }

  /** For the trusted sources, whose transactions have been checked. */
  add({ bundles, withdrawals }: ClientMessage, source: "direct" | "local" = "direct"): void {
    const fitted = [
      ...bundles.map((bundle) => this.addBundle(source, this.options.hash(bundle.bytes), bundle, 0)),
      ...withdrawals.map((secret) => this.addWithdrawal(source, secret)),
    ];
    if (source === "direct" && fitted.includes(false)) this.turnedAway = true;
  }

  /** The members that a lane would take, and does not hold yet. */
  wanted(source: Source, id: string, bundle: Bundle): Members {
    const lane = this.laneOf(source);
    return lane.isFull || lane.queue.get(id) ? 0 : this.options.labels.unsettled(id, bundle);
  }

  /** False if the lane is full. */
  addBundle(source: Source, id: string, bundle: Bundle, unwanted: Members, batch?: CheckedBatch): boolean {
    this.known = undefined;
    const waiting = this.options.labels.unsettled(id, bundle);
    return this.laneOf(source).add({ id, bundle, waiting, unwanted, passOverTime: undefined, batch });
  }

  /** False if the lane is full. */
  addWithdrawal(source: Source, secret: Uint8Array): boolean {
    if (this.known === "notYetLive") this.known = undefined;
    return this.laneOf(source).withdraw(nonceOf(secret, this.options.hash), secret);
  }

  /**
   * Up to `mostTxs` from the front, of all lanes or of one. The lane that came first longest ago comes first.
   * `parent` is what the block before will settle, if that is not yet applied.
   */
  offer(mostTxs: number, parent = NOTHING_SETTLED, only?: Lane): Offer {
    const lanes = this.offeredLanes().sort((a, b) => a.ledAt - b.ledAt);
    const offer = offerFrom(lanes, mostTxs, this.options.labels.count, parent, only);
    // What waits is then of a later epoch. Either this node lags, or a faulty peer wants to keep the chain busy.
    const isEmpty = !only && parent === NOTHING_SETTLED && offer.txs.length + offer.withdrawals.length === 0;
    if (isEmpty && lanes.length === this.busyLanes().length) this.known = "notYetLive";
    return offer;
  }

  /** The first `limit` transactions that could be proposed now. The members of no other bundle are looked at. */
  proposableTxs(limit: number): Uint8Array[] {
    const txs: Uint8Array[] = [];
    const labelCount = this.options.labels.count;
    for (const { bundle, waiting, unwanted } of this.distinctEntries((bundle) => isLive(bundle, labelCount))) {
      if (txs.length >= limit) break;
      for (const member of listMembers(waiting & ~unwanted)) txs.push(bundle.tx(member));
    }
    return txs.slice(0, limit);
  }

  /** The first `limit` transactions that could be proposed now, and the number and size of all that wait. */
  waitingTxs(limit: number): { txs: Uint8Array[]; count: number; bytes: number } {
    let [count, bytes] = [0, 0];
    // A node that lags holds bundles of later epochs, which wait too. One of a far epoch may never come due.
    const lastEpoch = this.options.labels.count + WINDOW;
    for (const { bundle, waiting, unwanted } of this.distinctEntries(({ epoch }) => epoch <= lastEpoch)) {
      for (const member of listMembers(waiting & ~unwanted)) {
        count++;
        bytes += bundle.lengthOf(member);
      }
    }
    return { txs: this.proposableTxs(limit), count, bytes };
  }

  /** The other lanes now come before this one. */
  tookTurn(lane: Lane): void {
    lane.ledAt = ++this.turns;
  }

  /** Sends bundles to the back of their lane, so that they never keep later ones from being offered. */
  passOver(offer: Offer, { spent }: LeftOut, allPassedOver: boolean): void {
    const { now, txTimeoutMs } = this.options;
    if (offer.txs.length > 0) this.known = allPassedOver && !offer.more ? "passedOver" : undefined;
    for (const { id, lane } of spent) {
      const entry = lane.queue.get(id);
      if (!entry) continue;
      entry.passOverTime ??= new PassOverTime(txTimeoutMs);
      entry.passOverTime.passedOver(now());
      lane.queue.delete(entry);
      // A peer that is up would have withdrawn it by now.
      if (lane.isTrusted || entry.passOverTime.countedMs < 2 * txTimeoutMs) lane.queue.add(entry);
    }
  }

  /** This makes a block invalid by itself. A trusted client withdraws such a transaction, but a peer may not. */
  spoilsBlocks({ id, member, lane }: OfferedTx): void {
    if (lane.isTrusted) return;
    const entry = lane.queue.get(id);
    if (entry) lane.reject(entry, 1 << member);
  }

  suspendPeers(): void {
    for (const lane of this.lanes.values()) if (!lane.isTrusted) this.suspend(lane);
  }

  /** This peer's transactions make an invalid block among themselves. */
  suspend(lane: Lane): void {
    lane.suspendedUntilMs = this.options.now() + SUSPENSION_MS;
  }

  /** Call for each block, once the chain has recorded it. */
  settle(settlement: Settlement): void {
    if (settlement.applied.length + settlement.withdrawn.length === 0) return;
    this.known = undefined;
    for (const lane of this.busyLanes()) lane.settle(settlement, this.options.labels.count);
    if (!this.turnedAway || !this.laneOf("direct").isHalfEmpty) return;
    this.turnedAway = false;
    this.options.wantsTxsAgain();
  }

  /** Call once the chain has jumped to a snapshot. */
  jumped(): void {
    const { labels, wantsTxsAgain } = this.options;
    this.known = undefined;
    for (const lane of this.busyLanes()) lane.settle(lane.queue.skipTo(labels).missed, labels.count);
    wantsTxsAgain();
  }

  /** A bundle that waits in several lanes is given once. */
  private *distinctEntries(matches: (bundle: Bundle) => boolean): Generator<LaneEntry> {
    const seen = new Set<string>();
    for (const { queue } of this.busyLanes()) {
      for (const entry of queue.values()) {
        if (!matches(entry.bundle) || seen.has(entry.id)) continue;
        seen.add(entry.id);
        yield entry;
      }
    }
  }

  private busyLanes(): Lane[] {
    return [...this.lanes.values()].filter(({ isEmpty }) => !isEmpty);
  }

  private offeredLanes(): Lane[] {
    const nowMs = this.options.now();
    return this.busyLanes().filter(({ suspendedUntilMs }) => suspendedUntilMs <= nowMs);
  }

  private laneOf(source: Source): Lane {
    let lane = this.lanes.get(source);
    if (!lane) {
      lane = new Lane(this.options.hash, this.limitsFor(source), typeof source !== "number");
      this.lanes.set(source, lane);
    }
    return lane;
  }

  private limitsFor(source: Source): LaneLimits {
    const { mempoolSize, nodes, timeoutProposeMs } = this.options;
    // A trusted client bounds its own backlog. The slack is for a node that lags, and for members that are done.
    if (typeof source !== "number")
      return {
        bundles: 2 * mempoolSize,
        bytes: 4 * LIMITS.mempoolBytes,
        withdrawals: 2 * mempoolSize,
        bytesInBlock: Infinity,
        checkMsInBlock: Infinity,
        renewals: Infinity,
      };
    return {
      bundles: mempoolSize,
      bytes: LIMITS.mempoolBytes / nodes,
      withdrawals: MOST_OFFERED_WITHDRAWALS / 4,
      bytesInBlock: LIMITS.blockBytes / nodes,
      checkMsInBlock: (CHECK_SHARE * timeoutProposeMs) / nodes,
      // That is as many as a block can make a node hash. A correct peer sends the rest again.
      renewals: MOST_LABELS,
    };
  }
}
