import type { Clock, Timer } from "../base/clock.js";
import type { NodeId } from "../consensus/types.js";
import type { Priority } from "../replica/interfaces.js";
import { type Links, MOST_BACKLOG_MS, type Route } from "./links.js";

/** Keeps rounding error from leaving a frame with no time at all still to go. */
const TOLERANCE_MS = 1e-6;

interface RepairFrame {
  readonly frame: Uint8Array;
  readonly sentMs: number;
  leftMs: number;
}

/**
 * Shares one node's bandwidth as a transport with a stream for each priority would. Consensus frames never wait for
 * repair, even in the middle of a large frame. Repair gets the time that is left. Its receivers share that equally, as
 * their connections would, so that a faulty one cannot starve another. For each, the shortest frame goes first.
 */
export class Uplink {
  /** For each receiver that has any, sorted by `leftMs`. */
  private readonly queues = new Map<NodeId, RepairFrame[]>();
  private advancedMs = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly links: Links,
    private readonly clock: Clock,
    private readonly carry: (frame: Uint8Array, route: Route, priority: Priority) => void,
  ) {}

  hasBacklog(peer: NodeId, upToBytes = Infinity): boolean {
    return this.queues.get(peer)?.some(({ frame }) => frame.length <= upToBytes) ?? false;
  }

  send(to: readonly NodeId[], frame: Uint8Array, priority: Priority): void {
    const { links } = this;
    const nowMs = this.clock.now();
    this.advance(nowMs);
    const queued = priority === "repair" ? to.filter((peer) => links.sendingMs(peer, frame.length) > 0) : [];
    if (queued.length > 0) this.enqueue(queued, Buffer.from(frame), nowMs);
    const direct = queued.length > 0 ? to.filter((peer) => links.sendingMs(peer, frame.length) === 0) : to;
    if (direct.length > 0) this.carry(frame, links.route(direct, frame.length, nowMs), priority);
    this.wakeForNext(nowMs);
  }

  private enqueue(to: readonly NodeId[], frame: Uint8Array, sentMs: number): void {
    for (const receiver of to) {
      const leftMs = this.links.sendingMs(receiver, frame.length);
      const queue = this.queues.get(receiver) ?? [];
      const ahead = queue.filter((other) => other.leftMs <= leftMs);
      if (ahead.reduce((sum, other) => sum + other.leftMs, 0) > MOST_BACKLOG_MS) continue;
      queue.splice(ahead.length, 0, { frame, sentMs, leftMs });
      this.queues.set(receiver, queue);
    }
  }

  /** Gives repair the time since the last call in which no consensus frame was being sent. */
  private advance(nowMs: number): void {
    let spareMs = Math.max(0, nowMs - Math.max(this.advancedMs, this.links.uplinkFreeMs));
    this.advancedMs = nowMs;
    while (this.queues.size > 0) {
      const neededMs = this.untilNextMs();
      const usedMs = Math.min(spareMs, neededMs);
      spareMs -= usedMs;
      this.serveEach(usedMs / this.queues.size, nowMs);
      if (usedMs < neededMs) return;
    }
  }

  private serveEach(shareMs: number, nowMs: number): void {
    for (const [receiver, queue] of this.queues) {
      const [next] = queue;
      if (!next) continue;
      next.leftMs -= shareMs;
      if (next.leftMs > TOLERANCE_MS) continue;
      queue.shift();
      if (queue.length === 0) this.queues.delete(receiver);
      this.carry(next.frame, this.links.travel({ sentMs: next.sentMs, to: [], atMs: [] }, receiver, nowMs), "repair");
    }
  }

  /** The spare time that it takes for the next repair frame to leave. */
  private untilNextMs(): number {
    let leastMs = Infinity;
    for (const [next] of this.queues.values()) leastMs = Math.min(leastMs, next?.leftMs ?? Infinity);
    return leastMs * this.queues.size;
  }

  private wakeForNext(nowMs: number): void {
    this.timer?.cancel();
    this.timer = undefined;
    if (this.queues.size === 0) return;
    this.timer = this.clock.after(Math.max(0, this.links.uplinkFreeMs - nowMs) + this.untilNextMs(), () => {
      const dueMs = this.clock.now();
      this.advance(dueMs);
      this.wakeForNext(dueMs);
    });
  }
}
