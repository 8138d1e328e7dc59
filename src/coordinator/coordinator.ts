import { messageOf } from "../base/errors.js";
import { CHAIN_IS_FULL, LIMITS } from "../base/limits.js";
import type { NodeId } from "../consensus/types.js";
import { HEALED } from "../faults/network.js";
import type { Report } from "../harness/control.js";
import type { Plan } from "../harness/plan.js";
import type { Totals } from "../harness/shared-counters.js";
import type { Decision, Head } from "../replica/interfaces.js";
import { admitFault, checkTxSize } from "../scenario/faults.js";
import type { Fault } from "../scenario/scenario.js";
import { Agreement } from "./checks/agreement.js";
import { Findings } from "./checks/findings.js";
import { SnapshotDigests } from "./checks/snapshot-digests.js";
import { EarlyReports } from "./early-reports.js";
import type { Host, Listener } from "./host.js";
import { LocalTxs } from "./load/local-txs.js";
import { BOUNDARY_TOLERANCE_MS } from "./measure/metrics.js";
import { NodeStates } from "./node-states.js";
import type { Outcome, Violation } from "./result.js";
import { type DecisionWatcher, Running } from "./running.js";
import { Shutdown } from "./shutdown.js";

/** How long a node may take to stop, on top of a call to its application. */
const STOP_PATIENCE_MS = 20_000;
const TICK_MS = 200;
/** How long an interrupted run waits for a node to stop. Before the run has begun, there are no figures to wait for. */
const INTERRUPT_GRACE_MS = 500;

/** Starts the nodes, plays the faults, checks every decision and ends the run. The same in every host. */
export class Coordinator {
  readonly agreement = new Agreement();
  readonly findings = new Findings();
  readonly states: NodeStates;
  readonly localTxs: LocalTxs;
  running: Running | undefined;
  shutdown: Shutdown | undefined;
  watcher: DecisionWatcher | undefined;
  /** The counters as they stood when the warm-up ended. */
  warmupTotals: Totals | undefined;
  private lastHeight: number = LIMITS.lastHeight;
  private reachedLastHeight = 0;
  private readonly digests = new SnapshotDigests();
  private readonly earlyReports = new EarlyReports();
  private checksTxs = false;

  constructor(
    readonly plan: Plan,
    private readonly host: Host,
    private readonly listener: Listener,
  ) {
    this.states = new NodeStates(plan.scenario, this.agreement);
    this.localTxs = new LocalTxs(this.states);
  }

  report(node: NodeId, report: Report): void {
    if (this.states.isCorrect(node) && this.earlyReports.holds(node, report, this.running?.tip ?? 0)) return;
    if (report.type === "ready") this.nodeReady(node, report);
    else if (report.type === "stopped") this.shutdown?.nodeStopped(node, report);
    else if (report.type === "decided") this.nodeDecided(node, report.decisions);
    else if (report.type === "jumped") this.nodeJumped(node, report.head);
    // A Byzantine node is asked only where the user has named it.
    else if (report.type === "checked") this.running?.client.checked(report.request, report.reasons);
    else if (report.type === "answered") this.running?.queries.answered(report.request, report.result);
    else if (report.type === "localTxs") this.localTxs.counted(node, report);
    else if (report.type === "localTxsApplied") this.running?.localTxsApplied(node, report);
    else if (!this.states.isCorrect(node)) return;
    else if (report.type === "evidence") this.findings.accuse(report.evidence);
    else if (report.type === "warning") this.warn(report.message);
    else if (report.type === "passedOver") this.running?.client.leftOut(report.txs, report.fault);
    else if (report.type === "wantsTxsAgain") this.running?.client.sendAgainTo(node);
    else if (report.type === "tookSnapshot") this.warn(this.digests.taken(report.snapshot));
    else if (report.type === "round") this.running?.stall.enteredRound(report.height, report.round);
    else {
      const { height, id, reason } = report;
      this.violated({
        invariant: "validity",
        height,
        message: `${id} was decided at height ${height}, but node ${node} finds it invalid: ${reason}`,
      });
    }
  }

  /** Throws `InputError` if the fault cannot happen now. */
  inject(fault: Fault, done: () => void): void {
    if (!this.running || this.shutdown) throw new Error("the cluster has stopped");
    this.admit(fault);
    this.running.faults.play(fault, done);
  }

  violated(violation: Violation | undefined): void {
    if (violation) this.end("violation", violation.message).violated(violation);
  }

  interrupt(): void {
    const shutdown = this.end("interrupted", "the run was interrupted");
    this.host.clock.after(this.running ? INTERRUPT_GRACE_MS : 0, () => shutdown.cutShort());
  }

  /** Ends the run as planned. */
  stop(): void {
    const reason = this.running?.stall.reasonAtEnd();
    this.end(reason ? "stalled" : "ok", reason ?? null);
  }

  private nodeReady(node: NodeId, { head, checksTxs, nextIndex }: Report & { type: "ready" }): void {
    if (this.shutdown || !this.states.booting.delete(node)) return;
    if (this.states.isCorrect(node)) this.violated(this.agreement.started(node, head));
    else this.agreement.follow(node, head);
    this.checksTxs ||= checksTxs;
    if (!this.running && this.states.isCorrect(node)) this.host.appLoad?.skipTo(nextIndex);
    if (this.shutdown) return;
    if (this.running) {
      this.startNode(node);
      this.running.client.sendAgainTo(node);
      this.running.queries.dispatch();
      this.running.faults.nodeReady(node);
      this.endIfAtLastHeight();
    } else if (this.states.booting.size === 0) this.begin();
    else this.listener.starting?.(this.plan.scenario.nodes - this.states.booting.size);
  }

  private begin(): void {
    const { host, plan, states, listener, findings, localTxs } = this;
    const { clock } = host;
    const { heights, duration, warmup } = plan.scenario;
    const height = states.correct.reduce((most, node) => Math.max(most, states.heightOf(node)), 0);
    host.shared.baseHeight = height;
    if (heights) this.lastHeight = Math.min(height + heights, LIMITS.lastHeight);
    listener.started?.();
    if (warmup === 0) listener.measuring?.();
    else clock.after(warmup + BOUNDARY_TOLERANCE_MS, () => this.endWarmup());

    const running = new Running({
      plan,
      host,
      listener,
      states,
      findings,
      localTxs,
      height,
      labelCount: Math.max(...states.correct.map((node) => this.agreement.headOf(node).labelCount)),
      checksTxs: this.checksTxs,
      watcher: () => this.watcher,
      admit: (fault) => this.admitScheduled(fault),
      nodeCrashed: (node) => this.nodeCrashed(node),
      warn: (message) => this.warn(message),
    });
    for (const node of states.up()) this.startNode(node);
    running.startLoad();
    this.running = running;
    const { startMs } = running.metrics;
    if (duration) clock.after(startMs + duration + BOUNDARY_TOLERANCE_MS - clock.now(), () => this.stop());
    clock.after(TICK_MS, () => this.tick());
  }

  private endWarmup(): void {
    if (this.shutdown) return;
    this.warmupTotals = this.host.shared.totals();
    this.running?.client.restartCounts();
    this.localTxs.restartCounts();
    this.running?.metrics.endWarmup();
    this.listener.measuring?.();
  }

  private startNode(node: NodeId): void {
    const { network } = this.states;
    if (network !== HEALED) this.host.send(node, { type: "network", network });
    this.host.send(node, { type: "start", lastHeight: this.lastHeight });
  }

  private nodeDecided(node: NodeId, decisions: readonly Decision[]): void {
    const { running } = this;
    if (!running) return;
    const nowMs = this.host.clock.now();
    for (const decision of decisions) {
      if (!this.states.isCorrect(node)) {
        this.agreement.follow(node, decision);
        continue;
      }
      this.violated(this.agreement.decided(node, decision));
      running.decided(node, decision, nowMs);
      if (decision.height === this.lastHeight) this.reachedLastHeight++;
    }
    running.client.dispatch();
    running.queries.dispatch();
    this.endIfAtLastHeight();
    for (const [other, report] of this.earlyReports.release(running.tip)) this.report(other, report);
  }

  private nodeJumped(node: NodeId, head: Head): void {
    if (this.states.isCorrect(node)) {
      this.violated(this.agreement.started(node, head));
      this.running?.metrics.jumped(node, head.height, this.host.clock.now());
    } else this.agreement.follow(node, head);
  }

  private nodeCrashed(node: NodeId): void {
    this.localTxs.nodeCrashed(node);
    this.running?.client.nodeCrashed(node);
    this.running?.queries.nodeCrashed(node);
    this.running?.queries.dispatch();
    this.endIfAtLastHeight();
  }

  private endIfAtLastHeight(): void {
    const { states, running } = this;
    if (!running || this.shutdown || this.reachedLastHeight < Math.max(1, states.correct.length - states.down.size))
      return;
    const live = states.correct.filter((node) => !states.down.has(node));
    if (live.some((node) => states.heightOf(node) < this.lastHeight)) return;
    if (this.lastHeight === LIMITS.lastHeight) this.warn(CHAIN_IS_FULL);
    this.end(
      "ok",
      null,
      live.reduce((last, node) => Math.max(last, running.metrics.tallyOf(node).lastMs), running.metrics.startMs),
    );
  }

  private tick(): void {
    if (!this.running || this.shutdown) return;
    const { metrics, stall } = this.running;
    const { heights, txs } = metrics.tallyOf(this.states.slowest());
    this.listener.progress?.({ elapsedMs: Math.max(0, this.host.clock.now() - metrics.startMs), heights, txs });
    const reason = stall.reason();
    // A user's cluster stays up: its next step may be to heal the fault.
    if (reason && this.plan.purpose !== "cluster") this.end("stalled", reason);
    else if (reason) this.warn(`the cluster has stalled: ${reason}`);
    this.host.clock.after(TICK_MS, () => this.tick());
  }

  private admit(fault: Fault): void {
    if ("rate" in fault && fault.rate > 0) checkTxSize(this.plan.scenario);
    admitFault(fault, this.plan.scenario.nodes, this.states.down, "fault");
  }

  private admitScheduled(fault: Fault): boolean {
    try {
      this.admit(fault);
      return true;
    } catch (error) {
      this.warn(`a scheduled event was skipped, after an injected ${messageOf(error)}`);
      return false;
    }
  }

  private warn(message: string | undefined): void {
    if (message !== undefined && this.findings.warn(message)) this.listener.warning?.(message);
  }

  private end(outcome: Outcome, reason: string | null, atMs?: number): Shutdown {
    if (!this.shutdown) {
      this.running?.openLoop?.stop();
      this.running?.faults.stop();
      this.shutdown = new Shutdown(
        outcome,
        reason,
        atMs,
        this.plan.scenario.appTimeout + STOP_PATIENCE_MS,
        this.host,
        this.states,
        () => this.listener.finished(),
      );
    }
    return this.shutdown;
  }
}
