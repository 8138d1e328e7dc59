import type { VerifyTxs } from "./validation.js";

/** Well within the slack that the watchdog allows beyond `appTimeout`. */
const HEARTBEAT_MS = 100;

/** How a thread keeps the watchdog on another thread from taking a wait for a hang. */
export interface Watchdog {
  suspend(): void;
  restart(): void;
}

/**
 * Measures the time in which an application waits for `context.verify`. That time is the node's, and a faulty peer can
 * lengthen it, so it does not count against `appTimeout`.
 */
export class VerifyWaits {
  private pending = 0;
  private sinceMs = 0;
  private pastMs = 0;
  private heartbeat: NodeJS.Timeout | undefined;

  constructor(private readonly watchdog: Watchdog) {}

  get totalMs(): number {
    return this.pastMs + (this.pending > 0 ? performance.now() - this.sinceMs : 0);
  }

  around(verify: VerifyTxs): VerifyTxs {
    return (txs) => {
      const startMs = performance.now();
      // In the simulator, it blocks the thread.
      this.watchdog.suspend();
      try {
        const results = verify(txs);
        if (results instanceof Promise) this.waitFor(results);
        else this.pastMs += performance.now() - startMs;
        return results;
      } finally {
        this.watchdog.restart();
      }
    };
  }

  /** The watchdog stays on, because another call may block the thread meanwhile. That stops the heartbeat. */
  private waitFor(results: Promise<unknown>): void {
    if (this.pending++ === 0) {
      this.sinceMs = performance.now();
      this.heartbeat = setInterval(() => this.watchdog.restart(), HEARTBEAT_MS).unref();
    }
    const done = () => {
      if (--this.pending > 0) return;
      this.pastMs += performance.now() - this.sinceMs;
      clearInterval(this.heartbeat);
      this.watchdog.restart();
    };
    // This also handles the rejection of a call that the application has stopped waiting for.
    results.then(done, done);
  }
}
