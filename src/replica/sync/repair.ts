import type { Clock, Timer } from "../../base/clock.js";
import type { NodeId, Round } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import type { Store } from "../../store/store.js";
import { BATCH_BYTES, BATCH_SIGNATURES, MOST_COMMITS } from "../../wire/frame-limits.js";
import type { Commit, Commits, Status, WireMessage } from "../../wire/messages.js";
import { CERTIFICATE_ENTRY_BYTES } from "../../wire/signing.js";
import { type Committee, peersOf } from "../committee.js";
import type { Instance } from "../instance.js";
import type { Observer } from "../interfaces.js";
import { missingFrom, statusOf } from "./gossip.js";

/** Peers asked at a time. Asking all would cost n³ votes in a large cluster; they take turns instead. */
const FAN_OUT = 6;
/** Even an idle node asks now and then: it may have missed the last block. */
const IDLE_INTERVAL_MS = 1000;
/** A peer that asks for the same batch again gets it only this often, or a few bytes would buy megabytes. */
const REPEAT_BATCH_INTERVALS = 8;

export interface RepairOptions {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly intervalMs: number;
  readonly store: Store;
  readonly clock: Pick<Clock, "now" | "after">;
  readonly observer: Observer;
  /** The height in progress, if any. */
  instance(): Instance | undefined;
  send(to: readonly NodeId[], message: WireMessage): void;
}

/** When to ask peers for help, and how to answer them: gossip within a height, catch-up across heights. */
export class Repair {
  private readonly peers: NodeId[];
  private nextPeer: number;
  private timer: Timer | undefined;
  private timerMs = Infinity;
  private dueMs = Infinity;
  private readonly answered = new Map<NodeId, { atMs: number; height: number; round: Round }>();
  private readonly batchedMs = new Map<NodeId, number>();
  private readonly outOfReach = new Set<NodeId>();

  constructor(private readonly options: RepairOptions) {
    this.peers = peersOf(options.committee, options.self);
    this.nextPeer = options.self;
  }

  /** The node has moved on, so it waits a whole interval before it asks. The good case never gets that far. */
  progressed(): void {
    if (this.outOfReach.size > 0) this.outOfReach.clear();
    this.askAfterInterval();
  }

  /**
   * Tells the next few peers where this node is. Only the first is asked for a batch, to spare n copies of it.
   * A proposer tells them all, since Lemma 3 needs it to learn the highest valid value within its wait.
   */
  ask(): void {
    const { self, committee } = this.options;
    const instance = this.options.instance();
    const proposing = instance && committee.proposer(instance.height, instance.core.state.round) === self;
    const turn = this.nextPeer % Math.max(this.peers.length, 1);
    const [first, ...others] = [...this.peers.slice(turn), ...this.peers.slice(0, turn)].slice(
      0,
      proposing ? undefined : FAN_OUT,
    );
    // A step of one lets every peer come first in the end.
    this.nextPeer++;
    if (first !== undefined) this.tell([first], others);
  }

  answer(status: Status): void {
    const { store, clock, intervalMs, committee, instance, send } = this.options;
    const last = this.answered.get(status.from);
    const current = instance();
    // No round that this node has not nearly reached counts, or a peer could claim a new one each time.
    const round = Math.min(status.round, (current?.core.state.round ?? 0) + 1);
    // A peer that has moved on since the last answer gets the next at once. One that repeats itself must wait.
    const movedOn = !last || status.height > last.height || (status.height === last.height && round > last.round);
    if (!movedOn && clock.now() - last.atMs < intervalMs / 4) return;
    let height = status.height;
    if (status.height <= store.latest) {
      const sinceMs = clock.now() - (this.batchedMs.get(status.from) ?? -Infinity);
      const bulk = status.bulk && (movedOn || sinceMs >= REPEAT_BATCH_INTERVALS * intervalMs);
      if (bulk) this.batchedMs.set(status.from, clock.now());
      const commits = this.batchFrom(status.height, bulk ? MOST_COMMITS : 1);
      send([status.from], {
        type: "commits",
        from: this.options.self,
        oldest: store.oldest,
        latest: store.latest,
        commits,
      });
      height = commits.at(-1)?.height ?? store.latest;
    } else if (status.height === current?.height) {
      for (const message of missingFrom(status, current, committee)) send([status.from], message);
    } else return;
    this.answered.set(status.from, { atMs: clock.now(), height: Math.max(height, last?.height ?? 0), round });
  }

  /** Call once the reply's commits are applied. Follows up with the same peer, for as long as it helps. */
  followUp({ from, oldest, latest, commits }: Commits): void {
    const { store, observer, self, committee } = this.options;
    // After a batch the peer has probably moved on again, and what it sent meanwhile was too far ahead to keep.
    if (commits.length > 1 || (commits.length === 1 && latest > store.latest)) this.tell([from], []);
    if (oldest <= store.latest + 1 || this.outOfReach.has(from)) return;
    this.outOfReach.add(from);
    // At least one of those that say so is correct.
    if (powerOf(committee.powers, this.outOfReach) <= committee.thresholds.faulty) return;
    observer.warn(
      `node ${self} needs height ${store.latest + 1}, which its peers no longer hold: without a store, nodes keep only recent blocks. Use --data-dir.`,
    );
  }

  private tell(bulk: readonly NodeId[], others: readonly NodeId[]): void {
    const { self, committee, observer, send } = this.options;
    const instance = this.options.instance();
    if (!instance) return;
    const status = statusOf(instance, self, committee);
    observer.count("statuses");
    send(bulk, { ...status, bulk: true });
    if (others.length > 0) send(others, { ...status, bulk: false });
  }

  private batchFrom(height: number, most: number): Commit[] {
    const commits: Commit[] = [];
    let [bytes, signatures] = [0, 0];
    while (commits.length < most) {
      const commit = this.options.store.commit(height + commits.length);
      if (!commit) break;
      bytes += commit.block.length;
      signatures += commit.certificate.length / CERTIFICATE_ENTRY_BYTES;
      if (commits.length > 0 && (bytes > BATCH_BYTES || signatures > BATCH_SIGNATURES)) break;
      commits.push(commit);
    }
    return commits;
  }

  private askAfterInterval(): void {
    const { clock, intervalMs, instance } = this.options;
    this.askAt(clock.now() + (instance()?.started ? intervalMs : Math.max(intervalMs, IDLE_INTERVAL_MS)));
  }

  /** One timer serves many heights: it is moved only when it would be late. */
  private askAt(dueMs: number): void {
    const { clock } = this.options;
    this.dueMs = dueMs;
    if (this.timerMs <= dueMs) return;
    this.timer?.cancel();
    this.timerMs = dueMs;
    this.timer = clock.after(dueMs - clock.now(), () => {
      this.timerMs = Infinity;
      if (this.dueMs > dueMs) return this.askAt(this.dueMs);
      this.ask();
      this.askAfterInterval();
    });
  }
}
