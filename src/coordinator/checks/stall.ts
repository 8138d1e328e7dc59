import type { Clock } from "../../base/clock.js";
import type { Plan } from "../../harness/plan.js";
import { REPORT_INTERVAL_MS } from "../../harness/reporter.js";
import type { FaultPlayer } from "../fault-player.js";
import type { NodeStates } from "../node-states.js";
import type { Findings } from "./findings.js";

/** Tells a cluster that is stuck from one that is idle, or waiting out a fault. */
export class StallWatch {
  private activeMs: number;
  private slowest = { node: -1, height: -1, sinceMs: 0 };

  constructor(
    private readonly plan: Plan,
    private readonly clock: Clock,
    private readonly states: NodeStates,
    private readonly faults: FaultPlayer,
    private readonly findings: Findings,
    private readonly hasWork: () => boolean,
  ) {
    this.activeMs = clock.now();
  }

  decided(): void {
    this.activeMs = this.clock.now();
  }

  /** Why the run has stalled, if it has. Call it regularly. */
  reason(): string | undefined {
    const { states, plan } = this;
    const { stallTimeout, duration, heights } = plan.scenario;
    const nowMs = this.clock.now();
    if (!this.hasWork() || states.booting.size > 0) this.activeMs = nowMs;
    const overdue = (sinceMs: number) =>
      nowMs - Math.max(sinceMs, this.faults.settledMs) > stallTimeout + REPORT_INTERVAL_MS;

    const node = states.slowest();
    const height = states.heightOf(node);
    const behind = states.correct.some((other) => states.heightOf(other) > height);
    if (!behind || node !== this.slowest.node || height !== this.slowest.height)
      this.slowest = { node, height, sinceMs: nowMs };

    if (overdue(this.activeMs))
      return this.explain(`no decision for ${stallTimeout} ms, with node ${node} at height ${height}`);
    // With a duration, the run ends by itself, and a node that is left behind shows in the result.
    if (heights && !duration && overdue(this.slowest.sinceMs)) {
      return this.explain(`node ${node} has been left behind at height ${height} for ${stallTimeout} ms`);
    }
    return undefined;
  }

  /** A run that ends with work to do and no quorum has stalled, even if the timeout has not run out. */
  reasonAtEnd(): string | undefined {
    return this.reason() ?? (this.hasWork() ? this.states.missingQuorum() : undefined);
  }

  private explain(symptom: string): string {
    const cause =
      this.states.missingQuorum() ?? this.findings.warnings.findLast((warning) => !warning.includes(symptom));
    return cause ? `${symptom}: ${cause}` : symptom;
  }
}
