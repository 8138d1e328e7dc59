import type { Clock, Timer } from "../base/clock.js";
import type { NodeId } from "../consensus/types.js";
import type { Priority } from "../replica/interfaces.js";
import { type Links, MOST_BACKLOG_MS, type Route } from "./links.js";

/** Keeps rounding error from leaving a frame with no time at all still to go. */
const TOLERANCE_MS = 1e-6;

interface RepairFrame {
  readonly frame: Uint8Array;
  readonly receiver: NodeId;
  readonly sentMs: number;
  leftMs: number;
}

/**
 * Shares one node's bandwidth as a transport with a stream for each priority would. Consensus frames never wait for
 * repair, even in the middle of a large frame. Repair gets the time that is left, and its shortest frame goes first.
 */
export class Uplink {
  /** Sorted by `leftMs`. */
  private readonly queue: RepairFrame[] = [];
  private advancedMs = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly links: Links,
    private readonly clock: Clock,
    private readonly carry: (frame: Uint8Array, route: Route, priority: Priority) => void,
  ) {}

  hasBacklog(peer: NodeId, upToBytes = Infinity): boolean {
    return this.queue.some(({ receiver, frame }) => receiver === peer && frame.length <= upToBytes);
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
      const ahead = this.queue.filter((other) => other.leftMs <= leftMs);
      if (ahead.reduce((sum, other) => sum + other.leftMs, 0) > MOST_BACKLOG_MS) continue;
      this.queue.splice(ahead.length, 0, { frame, receiver, sentMs, leftMs });
    }
  }

  /** Gives repair the time since the last call in which no consensus frame was being sent. */
  private advance(nowMs: number): void {
    let spareMs = Math.max(0, nowMs - Math.max(this.advancedMs, this.links.uplinkFreeMs));
    this.advancedMs = nowMs;
    for (let next = this.queue[0]; next; next = this.queue[0]) {
      const usedMs = Math.min(spareMs, next.leftMs);
      spareMs -= usedMs;
      next.leftMs -= usedMs;
      if (next.leftMs > TOLERANCE_MS) return;
      this.queue.shift();
      const route = this.links.travel({ sentMs: next.sentMs, to: [], atMs: [] }, next.receiver, nowMs);
      this.carry(next.frame, route, "repair");
    }
  }

  private wakeForNext(nowMs: number): void {
    const next = this.queue[0];
    this.timer?.cancel();
    this.timer = undefined;
    if (!next) return;
    this.timer = this.clock.after(Math.max(0, this.links.uplinkFreeMs - nowMs) + next.leftMs, () => {
      const dueMs = this.clock.now();
      this.advance(dueMs);
      this.wakeForNext(dueMs);
    });
  }
}
