import type { Timer } from "../../base/clock.js";
import type { RealClock } from "../../base/real-clock.js";
import { TimerQueue } from "../../base/timer-queue.js";

/** Node's timers come up to about this late. */
const TIMER_STEP_MS = 1.5;

/**
 * Holds frames until their link delay is over. A timer brings it close, and the thread sleeps through the last
 * millisecond or so, since a timer's lateness would otherwise be measured as the protocol's latency.
 */
export class DelayLine {
  private readonly queue = new TimerQueue();
  private readonly word = new Int32Array(new SharedArrayBuffer(4));
  private timer: Timer | undefined;
  private timerMs = Infinity;

  constructor(
    private readonly clock: RealClock,
    private readonly slept: (ms: number) => void,
  ) {}

  add(dueMs: number, task: () => void): void {
    this.queue.add(dueMs, task);
    if (dueMs < this.timerMs) this.wakeFor(dueMs);
  }

  private wakeFor(dueMs: number): void {
    this.timer?.cancel();
    this.timerMs = dueMs;
    if (dueMs === Infinity) return;
    if (dueMs - this.clock.now() > TIMER_STEP_MS + 1) {
      this.timer = this.clock.at(dueMs - TIMER_STEP_MS, () => this.release());
      return;
    }
    // The sleep comes after the work that is waiting, which it would hold up. That wake-up serves any earlier frame too.
    this.timerMs = -Infinity;
    this.clock.soon(() => this.release());
  }

  private release(): void {
    const { clock, queue } = this;
    const startMs = clock.now();
    if (queue.nextMs() > startMs) {
      Atomics.wait(this.word, 0, 0, Math.min(queue.nextMs() - startMs, TIMER_STEP_MS));
      this.slept(clock.now() - startMs);
    }
    for (const nowMs = clock.now(); queue.nextMs() <= nowMs; ) queue.runNext();
    this.wakeFor(queue.nextMs());
  }
}
