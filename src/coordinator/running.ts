import type { NodeId } from "../consensus/types.js";
import { node as openssl } from "../crypto/node.js";
import type { LocalTxsApplied } from "../harness/control.js";
import { hasClient, type Plan } from "../harness/plan.js";
import { TxGenerator } from "../harness/tx-generator.js";
import type { Decision } from "../replica/interfaces.js";
import { type ClientEvent, submitsText } from "../scenario/faults.js";

import type { Fault } from "../scenario/scenario.js";
import type { Findings } from "./checks/findings.js";
import { StallWatch } from "./checks/stall.js";
import { FaultPlayer } from "./fault-player.js";
import type { Host, Listener } from "./host.js";
import { Client } from "./load/client.js";
import type { LocalTxs } from "./load/local-txs.js";
import { accessTo, type NodeAccess } from "./load/node-access.js";
import { OpenLoop } from "./load/open-loop.js";
import { Queries } from "./load/queries.js";
import { Metrics } from "./measure/metrics.js";
import { ProposerCredit } from "./measure/proposer-credit.js";
import type { NodeStates } from "./node-states.js";

/** Hears of the correct nodes' decisions. */
export interface DecisionWatcher {
  /** The first report of a height. `dueTimes` say when the client's transactions in the block were due. */
  firstDecided(decision: Decision, dueTimes: readonly number[]): void;
  decided(node: NodeId, decision: Decision): void;
  /** Transactions that were given to one node took this long to be applied there. */
  localTxsApplied(latenciesMs: readonly number[]): void;
}

export interface RunningOptions {
  readonly plan: Plan;
  readonly host: Host;
  readonly listener: Listener;
  readonly states: NodeStates;
  readonly findings: Findings;
  readonly localTxs: LocalTxs;
  /** The chain's, at the start. */
  readonly height: number;
  readonly labelCount: number;
  /** Whether the application has a `check`. */
  readonly checksTxs: boolean;
  watcher(): DecisionWatcher | undefined;
  /** Whether a scheduled event can happen now. */
  admit(fault: Fault): boolean;
  nodeCrashed(node: NodeId): void;
  warn(message: string): void;
}

/** What exists once every node is up: the load, the faults, and the measurement of what the nodes decide. */
export class Running {
  readonly metrics: Metrics;
  readonly credit: ProposerCredit;
  readonly client: Client;
  readonly queries: Queries;
  readonly faults: FaultPlayer;
  readonly stall: StallWatch;
  openLoop: OpenLoop | undefined;
  /** The highest height that a correct node has reported. */
  tip: number;
  /** Whether load has been refused since the last decision. A run whose load is all refused is stuck, not idle. */
  private loadRefused = false;

  constructor(private readonly options: RunningOptions) {
    const { plan, host, states, findings, localTxs, nodeCrashed, admit } = options;
    const { clock } = host;
    const { duration, warmup, faults: events } = plan.scenario;
    const access = accessTo(host, states, () => this.tip);
    const due = events.filter(({ at }) => at < (duration ?? Infinity));
    this.tip = options.height;
    this.metrics = new Metrics(this.tip, clock.now(), plan.scenario, states.correct.length);
    this.credit = new ProposerCredit(plan);
    this.client = this.createClient(access);
    this.queries = new Queries(access);
    this.faults = new FaultPlayer(due, warmup, host, states, nodeCrashed, admit, (event) => this.tellClient(event));
    const hasWork = () => !hasClient(plan) || this.client.pending > 0 || this.loadRefused || localTxs.hasWork;
    this.stall = new StallWatch({ plan, clock, states, faults: this.faults, findings, hasWork });
  }

  startLoad(): void {
    const { plan, host } = this.options;
    if (!hasClient(plan)) return;
    const source = host.appLoad ?? new TxGenerator(plan, plan.scenario.nodes, host.signTx);
    this.openLoop = new OpenLoop(plan.scenario.rate ?? 0, source, this.client, host.clock);
  }

  /** For a correct node's decision. */
  decided(node: NodeId, decision: Decision, nowMs: number): void {
    const { metrics } = this;
    const watcher = this.options.watcher();
    const isFirst = decision.height > this.tip;
    const dueTimes = isFirst ? this.advanceTip(decision) : [];
    const measured = this.credit.of(decision, isFirst ? dueTimes.length : undefined);
    if (isFirst) metrics.firstDecided(measured, decision.decidedMs ?? nowMs, dueTimes);
    metrics.decided(node, measured, nowMs);
    if (isFirst) watcher?.firstDecided(decision, dueTimes);
    watcher?.decided(node, decision);
    this.stall.decided();
  }

  /** Other nodes may have reported the block already, or may have yet to. */
  localTxsApplied(node: NodeId, { height, proposer, atMs, latenciesMs }: LocalTxsApplied): void {
    const { states, localTxs, watcher } = this.options;
    localTxs.applied(node, latenciesMs.length);
    this.stall.clientServed();
    this.metrics.localTxsApplied(atMs, latenciesMs);
    watcher()?.localTxsApplied(latenciesMs);
    if (states.isCorrect(proposer)) return;
    this.credit.add(height, latenciesMs.length);
    const reported = states.correct.filter((other) => states.heightOf(other) >= height);
    this.metrics.creditLate(reported, atMs, latenciesMs.length);
  }

  /** The first report of a height. Returns when the client's transactions in the block were due. */
  private advanceTip(decision: Decision): number[] {
    const { listener, localTxs, states } = this.options;
    const { height, round, id, parent, stateHash, txCount, proposer } = decision;
    this.tip = height;
    this.loadRefused = false;
    localTxs.heightDecided();
    listener.decided?.({ height, round, id, parent, stateHash, txCount });
    const applied = this.client.blockDecided(decision);
    listener.acknowledged?.(
      height,
      applied.map(({ bytes }) => bytes),
    );
    this.stall.firstDecided(height, states.isCorrect(proposer), applied.length);
    return applied.map(({ dueMs }) => dueMs);
  }

  private createClient(nodes: NodeAccess): Client {
    const { host, plan, listener, checksTxs, labelCount, warn } = this.options;
    const { mempoolSize, blockTxs, txTimeout, signedTxs } = plan.scenario;
    return new Client({
      nodes,
      mempoolSize,
      blockTxs,
      txTimeoutMs: txTimeout,
      mustCheck: checksTxs || (signedTxs && (plan.purpose === "cluster" || submitsText(plan.scenario))),
      labelCount,
      hash: openssl.hash,
      randomBytes: (length) => host.randomBytes(length),
      now: () => host.clock.now(),
      decided: (refs, height) => listener.txsDecided?.(refs, height),
      refused: (ref, reason) => {
        listener.txRefused?.(ref, reason);
        if (plan.purpose === "cluster" || this.loadRefused) return;
        this.loadRefused = true;
        warn(`a generated transaction was refused: ${reason}`);
      },
    });
  }

  private tellClient(event: ClientEvent): void {
    const dueMs = this.options.host.clock.now();
    if ("rate" in event) this.openLoop?.setRate(event.rate);
    else this.client.submit([{ ref: 0, bytes: Buffer.from(event.submit), dueMs }]);
  }
}
