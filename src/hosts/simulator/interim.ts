/**
 * A simulation notices an interrupt only between events, and one event can be long: it may sign a whole block, or call a
 * slow application. So the simulator keeps its caller supplied with interim results, of which the last can stand in.
 */
import type { Summary } from "../../coordinator/measure/summary.js";
import type { Violation } from "../../coordinator/result.js";
import type { Finished } from "../../coordinator/supervisor.js";

const INTERIM_INTERVAL_MS = 250;
/** How long an interrupted simulation is given to end by itself. */
const GRACE_MS = 500;

export const CUT_SHORT = "the run was interrupted in the middle of an event, so the figures are from shortly before it";

/** The simulator's end. A violation is sent at once, so that an interrupt cannot hide it. */
export class InterimSchedule {
  private sentMs = -Infinity;
  private sentViolation: Violation | null = null;

  isDue(violation: Violation | null): boolean {
    const nowMs = performance.now();
    if (nowMs - this.sentMs < INTERIM_INTERVAL_MS && violation === this.sentViolation) return false;
    this.sentMs = nowMs;
    this.sentViolation = violation;
    return true;
  }
}

/** The caller's end. */
export class InterimResults {
  /** Resolves with the latest interim result, once an interrupted simulation has had its time to end. */
  readonly standIn: Promise<Finished>;
  private resolve: (finished: Finished) => void = () => {};
  private latest: Summary | undefined;
  private overdue = false;

  constructor() {
    this.standIn = new Promise((resolve) => {
      this.resolve = resolve;
    });
  }

  received(summary: Summary): void {
    this.latest = summary;
    this.settle();
  }

  interrupted(): void {
    setTimeout(() => {
      this.overdue = true;
      this.settle();
    }, GRACE_MS).unref();
  }

  private settle(): void {
    if (this.overdue && this.latest) this.resolve({ type: "finished", ...this.latest, usage: null });
  }
}
