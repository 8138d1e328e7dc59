import type { Clock, Timer } from "./clock.js";
import { endThread } from "./errors.js";
import { LIMITS } from "./limits.js";
import { TimerQueue } from "./timer-queue.js";

const monotonicMs = () => Number(process.hrtime.bigint()) / 1e6;

/** Read once for a run, and given to every thread, so that their clocks agree and never jump. */
export function clockOrigin(): number {
  return Date.now() - monotonicMs();
}

/** Real time. One Node timer serves all tasks, and none runs early, which `setTimeout` alone does not promise. */
export class RealClock implements Clock {
  private readonly offsetMs: number;
  private readonly queue = new TimerQueue();
  private timeout: NodeJS.Timeout | undefined;
  private timeoutMs = Infinity;

  constructor(originMs: number) {
    // A thread can lose its core between two readings, so the closest of several pairs is taken.
    const gaps = Array.from({ length: 5 }, () => monotonicMs() - performance.now());
    this.offsetMs = originMs + Math.max(...gaps);
  }

  now(): number {
    return this.offsetMs + performance.now();
  }

  after(delayMs: number, task: () => void): Timer {
    return this.at(this.now() + delayMs, task);
  }

  at(atMs: number, task: () => void): Timer {
    const timer = this.queue.add(atMs, task);
    if (atMs < this.timeoutMs) this.wakeAt(atMs);
    return timer;
  }

  soon(task: () => void): void {
    setImmediate(task);
  }

  when<T>(promise: Promise<T>, task: (value: T) => void): void {
    promise.then(task).catch(endThread);
  }

  private wakeAt(atMs: number): void {
    clearTimeout(this.timeout);
    this.timeoutMs = atMs;
    if (atMs < Infinity)
      this.timeout = setTimeout(() => this.runDue(), Math.min(Math.max(atMs - this.now(), 1), LIMITS.timeMs));
  }

  private runDue(): void {
    const nowMs = this.now();
    while (this.queue.nextMs() <= nowMs) this.queue.runNext();
    this.wakeAt(this.queue.nextMs());
  }
}
