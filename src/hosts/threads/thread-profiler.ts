import { readFileSync, writeFileSync } from "node:fs";
import type { Session } from "node:inspector";
import { createRequire } from "node:module";
import { join } from "node:path";
import { type EventLoopUtilization, performance } from "node:perf_hooks";
import type { ThreadUsage } from "../../coordinator/result.js";
import type { Arrival } from "../../harness/arrival-sampler.js";
import type { Profiling } from "./setup.js";

/** A trace covers the start of a long run, up to this many spans a thread. */
const MOST_SPANS = 50_000;

/** Name, start and length in milliseconds. */
export type Span = [name: string, startMs: number, lengthMs: number];

export interface ThreadProfile {
  readonly usage: ThreadUsage;
  readonly spans: readonly Span[];
  readonly arrivals: readonly Arrival[];
}

/** Measures the thread that it lives on, from `begin` to `end`. */
export class ThreadProfiler {
  private readonly spans: Span[] = [];
  private loopAtStart: EventLoopUtilization | undefined;
  private schedulerAtStart: [number, number] | undefined;
  private sleptMs = 0;
  private inspector: Session | undefined;

  constructor(
    private readonly role: ThreadUsage["role"],
    private readonly index: number,
    private readonly profiling: Profiling,
    private readonly now: () => number,
  ) {}

  begin(): void {
    this.spans.length = 0;
    this.sleptMs = 0;
    if (this.profiling.cpuProfileDir) {
      const module: { Session: new () => Session } = createRequire(import.meta.url)("node:inspector");
      this.inspector = new module.Session();
      this.inspector.connect();
      this.inspector.post("Profiler.enable");
      this.inspector.post("Profiler.start");
    }
    this.loopAtStart = performance.eventLoopUtilization();
    this.schedulerAtStart = schedulerMs();
  }

  /** Leaves a blocking sleep out of the busy share, since the event loop counts it as work. */
  slept(ms: number): void {
    this.sleptMs += ms;
  }

  /** The same function, recording a span for each call if a trace was asked for. */
  traced<Args extends unknown[], T>(name: string, task: (...args: Args) => T): (...args: Args) => T {
    if (!this.profiling.trace) return task;
    return (...args) => {
      const startMs = this.now();
      const value = task(...args);
      if (this.spans.length < MOST_SPANS) this.spans.push([name, startMs, this.now() - startMs]);
      return value;
    };
  }

  end(arrivals: readonly Arrival[] = []): ThreadProfile {
    const { role, index, schedulerAtStart: before } = this;
    const after = schedulerMs();
    const { active, idle } = performance.eventLoopUtilization(this.loopAtStart);
    const busy = Math.max(0, active - this.sleptMs) / (active + idle || 1);
    const [cpuMs, waitMs] = before && after ? [after[0] - before[0], after[1] - before[1]] : [null, null];
    let saved: unknown;
    // An inspector session that is connected to its own thread calls back before `post` returns.
    this.inspector?.post("Profiler.stop", (error, result) => {
      saved = error ? undefined : result.profile;
    });
    if (saved)
      writeFileSync(join(this.profiling.cpuProfileDir ?? "", `${role}-${index}.cpuprofile`), JSON.stringify(saved));
    return { usage: { role, index, busy, cpuMs, waitMs }, spans: this.spans, arrivals };
  }
}

/** This thread's time on a core, and waiting for one. The read must be synchronous, or another thread would do it. */
function schedulerMs(): [number, number] | undefined {
  try {
    const [running, waiting] = readFileSync("/proc/thread-self/schedstat", "latin1").split(" ");
    return [Number(running) / 1e6, Number(waiting) / 1e6];
  } catch {
    return undefined;
  }
}
