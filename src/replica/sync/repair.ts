import type { Clock, Timer } from "../../base/clock.js";
import type { NodeId } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import type { Commits } from "../../wire/messages.js";
import { peersOf } from "../committee.js";
import type { Observer } from "../interfaces.js";
import { statusOf } from "./gossip.js";
import { type ResponderOptions, SMALL_FRAME_BYTES } from "./responder.js";

/** Peers asked at a time. Asking all would cost n³ votes in a large cluster; they take turns instead. */
const FAN_OUT = 6;
/** Even an idle node asks now and then: it may have missed the last block. */
const IDLE_INTERVAL_MS = 1000;
/** A node that nothing shows to be up to date asks this often, however well it moves on. */
const UNPROVEN_INTERVAL_MS = 1000;
/** Asks that bring nothing come further apart, since the network may be slower than the interval allows for. */
const BACK_OFF = { afterAsks: 3, factor: 1.5, mostIntervals: 4 };

export interface RepairOptions extends ResponderOptions {
  readonly clock: Pick<Clock, "now" | "after">;
  readonly observer: Observer;
  fetchesSnapshots(): boolean;
}

/** Decides when a node that may be stuck or behind asks its peers for help, and whom. Their `Responder` answers. */
export class Repair {
  private readonly peers: NodeId[];
  private nextPeer: number;
  private timer: Timer | undefined;
  private timerMs = Infinity;
  private dueMs = Infinity;
  private asksInVain = 0;
  private askedMs = -Infinity;
  private heightsSinceOwnBlock = 0;
  /** The peer that was last asked for a batch in its turn, and from which height. */
  private source: { readonly peer: NodeId; height: number; isOnlyOne: boolean } | undefined;
  /** The oldest block of each peer that no longer holds the one that this node needs. */
  private readonly outOfReach = new Map<NodeId, number>();

  constructor(private readonly options: RepairOptions) {
    this.peers = peersOf(options.committee, options.self);
    this.nextPeer = options.self;
  }

  /**
   * Progress alone proves nothing: a faulty peer can feed old blocks to a node that is behind, just fast enough to keep
   * it from asking. Only the decision of its own proposal shows that a node is where the others are.
   */
  get mayBeBehind(): boolean {
    const { committee, clock } = this.options;
    if (this.heightsSinceOwnBlock < 2 * committee.powers.length) return false;
    return clock.now() - this.askedMs >= UNPROVEN_INTERVAL_MS;
  }

  decided(isOwnProposal: boolean): void {
    this.heightsSinceOwnBlock = isOwnProposal ? 0 : this.heightsSinceOwnBlock + 1;
  }

  /** The node has moved on, so it waits a whole interval before it asks. The good case never gets that far. */
  progressed(): void {
    for (const [peer, oldest] of this.outOfReach)
      if (oldest <= this.options.store.latest + 1) this.outOfReach.delete(peer);
    this.asksInVain = 0;
    this.askAfterInterval();
  }

  /**
   * Tells the next few peers where this node is. Only the first is asked for a batch, to spare n copies of it.
   * A proposer tells them all, since Lemma 3 needs it to learn the highest valid value within its wait.
   * So does a node that may need a snapshot, which more than f power must offer.
   */
  ask(): void {
    const { self, committee, clock, hasBacklog } = this.options;
    const instance = this.options.instance();
    const proposing = instance && committee.proposer(instance.height, instance.core.state.round) === self;
    const turn = this.nextPeer % Math.max(this.peers.length, 1);
    const inTurn = [...this.peers.slice(turn), ...this.peers.slice(0, turn)];
    const [first, ...others] = inTurn
      .filter((peer) => !hasBacklog(peer, SMALL_FRAME_BYTES))
      .slice(0, proposing || this.outOfReach.size > 0 ? undefined : FAN_OUT);
    // A step of one lets every peer come first in the end.
    this.nextPeer++;
    if (first === undefined || !instance) return;
    this.askedMs = clock.now();
    this.source = { peer: first, height: instance.height, isOnlyOne: false };
    this.tell([first], others);
  }

  /** A new message has come, so the network works, and the node asks at its usual pace again. */
  heardNews(): void {
    const backedOff = this.asksInVain > BACK_OFF.afterAsks;
    this.asksInVain = 0;
    if (backedOff) this.askAt(Math.min(this.dueMs, this.options.clock.now() + this.options.timing.repairInterval));
  }

  /** Call once the reply's commits are applied. Follows up with the same peer, for as long as it helps. */
  followUp(reply: Commits): void {
    const { store, observer, self, committee } = this.options;
    const { from, oldest } = reply;
    this.askForMore(reply);
    if (oldest <= store.latest + 1 || this.outOfReach.has(from)) return;
    this.outOfReach.set(from, oldest);
    if (this.options.fetchesSnapshots()) return;
    // At least one of those that say so is correct.
    if (powerOf(committee.powers, [...this.outOfReach.keys()]) <= committee.thresholds.faulty) return;
    observer.warn(
      `node ${self} needs height ${store.latest + 1}, which its peers no longer hold: without a store, nodes keep only recent blocks. Use --data-dir, or --snapshot-every if the application can take snapshots.`,
    );
  }

  private askForMore({ from, latest, commits }: Commits): void {
    const { store } = this.options;
    const { source } = this;
    // After a batch the peer has probably moved on again, and what it sent meanwhile was too far ahead to keep.
    const helps = commits.length > 1 || (commits.length === 1 && latest > store.latest);
    if (from !== source?.peer) {
      if (helps && !source?.isOnlyOne) this.tell([from], []);
      return;
    }
    // Whoever sent the same blocks first may be faulty and send no more, so the source is kept, and the other dropped.
    const wasOvertaken = commits.length === 0 && latest > store.latest && store.latest >= source.height;
    if (!helps && !wasOvertaken) return;
    source.isOnlyOne ||= wasOvertaken;
    source.height = store.latest + 1;
    this.tell([from], []);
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

  private askAfterInterval(): void {
    const { clock, timing, instance } = this.options;
    const intervalMs = timing.repairInterval;
    const { afterAsks, factor, mostIntervals } = BACK_OFF;
    const intervals = Math.min(factor ** Math.max(0, this.asksInVain - afterAsks), mostIntervals);
    this.askAt(clock.now() + (instance()?.started ? intervals * intervalMs : Math.max(intervalMs, IDLE_INTERVAL_MS)));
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
      this.asksInVain++;
      this.askAfterInterval();
    });
  }
}
