import type { Clock, Timer } from "../../base/clock.js";
import { TimerQueue } from "../../base/timer-queue.js";

/** A link with no delay takes this long, or virtual time would never pass. */
export const IDEAL_DELAY_MS = 0.5;

/** Virtual time, and the one queue of everything that is yet to happen. */
export class Timeline {
  nowMs = 0;
  private readonly queue = new TimerQueue();
  private readonly waits: { promise: Promise<unknown>; task: (value: never) => void }[] = [];

  get waiting(): boolean {
    return this.waits.length > 0;
  }

  at(atMs: number, task: () => void): Timer {
    return this.queue.add(Math.max(atMs, this.nowMs), task);
  }

  when<T>(promise: Promise<T>, task: (value: T) => void): void {
    // It is awaited in its turn. Until then a rejection must not count as unhandled.
    promise.catch(() => {});
    this.waits.push({ promise, task });
  }

  /** Runs events until `done`. Promises are awaited in the order in which they were made, so a run repeats exactly. */
  async run(done: () => boolean): Promise<void> {
    while (!done()) {
      const wait = this.waits.length > 0 ? this.waits.shift() : undefined;
      if (wait) {
        wait.task((await wait.promise) as never);
        continue;
      }
      const nextMs = this.queue.nextMs();
      if (nextMs === Infinity) throw new Error("the simulation ran out of events");
      this.nowMs = nextMs;
      this.queue.runNext();
    }
  }
}

/** One simulated machine with one core, from its start to its crash. */
export class Processor implements Clock {
  alive = true;
  pausedUntilMs = 0;
  private busyUntilMs = 0;

  constructor(private readonly timeline: Timeline) {}

  now(): number {
    return Math.max(this.timeline.nowMs, this.busyUntilMs);
  }

  /** Whatever this machine does next happens that much later. */
  charge(ms: number): void {
    if (ms > 0) this.busyUntilMs = this.now() + ms;
  }

  /** Runs the task now, or when a pause is over. After a crash it never runs. */
  run(task: () => void): void {
    if (!this.alive) return;
    // One application runs at a time, so that one that blocks the thread is known by its node.
    if (this.timeline.nowMs < this.pausedUntilMs || this.timeline.waiting)
      this.timeline.at(this.pausedUntilMs, () => this.run(task));
    else task();
  }

  after(delayMs: number, task: () => void): Timer {
    let cancelled = false;
    const timer = this.timeline.at(this.now() + delayMs, () => this.run(() => cancelled || task()));
    return {
      cancel() {
        // It may have left the queue already, to wait out a pause.
        cancelled = true;
        timer.cancel();
      },
    };
  }

  soon(task: () => void): void {
    this.after(IDEAL_DELAY_MS, task);
  }

  when<T>(promise: Promise<T>, task: (value: T) => void): void {
    this.timeline.when(promise, (value) => this.run(() => task(value)));
  }
}
