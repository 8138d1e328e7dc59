import type { Clock } from "../../base/clock.js";
import { hasClient, type Plan } from "../../harness/plan.js";
import { REPORT_INTERVAL_MS } from "../../harness/reporter.js";
import type { FaultPlayer } from "../fault-player.js";
import type { NodeStates } from "../node-states.js";
import type { Findings } from "./findings.js";
import { RoundProgress, SPARE_ROUNDS } from "./round-progress.js";

/** Correct proposers' blocks that must have gone by without a client's transaction, before that counts as a stall. */
const LEAST_BLOCKS_WITHOUT_TXS = 10;

export interface StallOptions {
  readonly plan: Plan;
  readonly clock: Clock;
  readonly states: NodeStates;
  readonly faults: FaultPlayer;
  readonly findings: Findings;
  hasWork(): boolean;
}

/** Tells a cluster that is stuck from one that is idle, waiting out a fault, or growing its timeouts on slow links. */
export class StallWatch {
  private activeMs: number;
  private slowest = { node: -1, height: -1, sinceMs: 0 };
  private readonly rounds: RoundProgress;
  private readonly client = { servedMs: 0, blocksSince: 0, everServed: false };

  constructor(private readonly options: StallOptions) {
    this.activeMs = options.clock.now();
    this.client.servedMs = this.activeMs;
    this.rounds = new RoundProgress(options.plan, () => options.states.network);
  }

  /** Any correct node has decided a height. */
  decided(): void {
    this.activeMs = this.options.clock.now();
  }

  firstDecided(height: number, byCorrectProposer: boolean, clientTxs: number): void {
    this.rounds.heightDecided(height);
    if (clientTxs > 0) this.clientServed();
    else if (byCorrectProposer && hasClient(this.options.plan)) this.client.blocksSince++;
  }

  /** A block has applied a transaction that some client was waiting for. */
  clientServed(): void {
    this.client.everServed = true;
    this.resetClient();
  }

  enteredRound(height: number, round: number): void {
    this.rounds.entered(height, round, this.options.clock.now());
  }

  /** Why the run has stalled, if it has. Call it regularly. */
  reason(spareRounds = SPARE_ROUNDS.running): string | undefined {
    const { states, plan, clock, faults, hasWork } = this.options;
    const { stallTimeout, duration, heights } = plan.scenario;
    const nowMs = clock.now();
    if (!hasWork() || states.booting.size > 0) {
      this.activeMs = nowMs;
      this.resetClient();
    }
    const patienceMs = this.rounds.patienceMs();
    const longerThan = (limitMs: number, sinceMs: number) =>
      nowMs - Math.max(sinceMs, faults.settledMs) > limitMs + REPORT_INTERVAL_MS;
    // Without a quorum, neither slow links nor more rounds can explain the wait.
    const overdue = (sinceMs: number) =>
      longerThan(stallTimeout, sinceMs) &&
      (longerThan(patienceMs, Math.max(sinceMs, this.rounds.lastProgressMs(spareRounds))) ||
        states.missingQuorum() !== undefined);

    const node = states.slowest();
    const height = states.heightOf(node);
    const behind = states.correct.some((other) => states.heightOf(other) > height);
    if (!behind || node !== this.slowest.node || height !== this.slowest.height)
      this.slowest = { node, height, sinceMs: nowMs };

    if (overdue(this.activeMs))
      return this.explain(`no decision for ${stallTimeout} ms, with node ${node} at height ${height}`);
    // With a duration, the run ends by itself, and a node that is left behind shows in the result.
    if (heights && !duration && overdue(this.slowest.sinceMs))
      return this.explain(`node ${node} has been left behind at height ${height} for ${stallTimeout} ms`);
    if (this.client.blocksSince >= LEAST_BLOCKS_WITHOUT_TXS && overdue(this.client.servedMs))
      return this.explain(`blocks are decided, but no waiting transaction has been for ${stallTimeout} ms`);
    return undefined;
  }

  /** A run has also stalled if it ends with work to do and no quorum, or with all of its client's work undone. */
  reasonAtEnd(): string | undefined {
    const { states, hasWork } = this.options;
    const reason = this.reason(SPARE_ROUNDS.atEnd);
    if (reason || !hasWork()) return reason;
    if (!this.client.everServed && this.client.blocksSince >= LEAST_BLOCKS_WITHOUT_TXS)
      return this.explain("blocks were decided, but none of the submitted transactions was");
    return states.missingQuorum();
  }

  private resetClient(): void {
    this.client.servedMs = this.options.clock.now();
    this.client.blocksSince = 0;
  }

  private explain(symptom: string): string {
    const { states, findings } = this.options;
    const cause = states.missingQuorum() ?? findings.warnings.findLast((warning) => !warning.includes("has stalled"));
    return cause ? `${symptom}: ${cause}` : symptom;
  }
}
