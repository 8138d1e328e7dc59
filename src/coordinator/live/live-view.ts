import { PROTOCOLS } from "../../consensus/protocols.js";
import type { NodeId } from "../../consensus/types.js";
import type { NetworkState } from "../../faults/network.js";
import type { ArrivalRing } from "../../harness/arrival-ring.js";
import type { Decision } from "../../replica/interfaces.js";
import type { FaultEvent } from "../../scenario/scenario.js";
import type { ChainStatus, NodeRow, PlayedEvent, Snapshot, Timeline } from "../../server/dashboard/snapshot.js";
import type { Coordinator } from "../coordinator.js";
import type { Host } from "../host.js";
import type { DecisionWatcher, Running } from "../running.js";
import { awaitedNodes, nodeRows, quorumOf } from "./node-rows.js";
import { RecentBlocks } from "./recent-blocks.js";
import { type Reading, Samples } from "./samples.js";
import { scenarioFileOf } from "./saved-scenario.js";
import { timelineOf } from "./timeline.js";

const SAMPLE_MS = 1000;
/** A chain counts as deciding for this long after its last block. */
const DECIDING_MS = 2000;
const SHOWN = { blocks: 10, warnings: 5, characters: 300 };

export interface LiveViewOptions {
  readonly coordinator: Coordinator;
  readonly running: Running;
  readonly host: Pick<Host, "clock" | "shared">;
  readonly rings: readonly ArrivalRing[];
  /** The process's CPU time so far. */
  cpuMs(): number;
}

/** What the dashboard shows of a running cluster, in bounded memory. */
export class LiveView implements DecisionWatcher {
  private readonly blocks = new RecentBlocks();
  private readonly samples: Samples;
  private lastBlockMs = -Infinity;

  constructor(private readonly options: LiveViewOptions) {
    this.samples = new Samples(this.read());
    this.sampleLater();
  }

  firstDecided(decision: Decision, dueTimes: readonly number[]): void {
    this.lastBlockMs = this.options.host.clock.now();
    this.blocks.add(decision, this.latencyOf(decision));
    this.samples.blockDecided(decision.txCount);
    for (const dueMs of dueTimes) this.samples.txLatency.record((decision.decidedMs ?? this.lastBlockMs) - dueMs);
  }

  decided(node: NodeId, decision: Decision): void {
    this.blocks.decided(node, decision);
    const latencyMs = this.latencyOf(decision);
    if (latencyMs !== undefined) this.samples.blockLatency.record(latencyMs);
  }

  localTxsApplied(latenciesMs: readonly number[]): void {
    for (const latencyMs of latenciesMs) this.samples.txLatency.record(latencyMs);
  }

  snapshot(): Snapshot {
    const { coordinator, running, host } = this.options;
    const { scenario } = coordinator.plan;
    const { openLoop, client, faults } = running;
    const nodes = nodeRows(scenario, coordinator.states, host.shared, host.clock.now());
    const chain = this.statusOf(nodes);
    return {
      name: scenario.name ?? null,
      protocol: PROTOCOLS[scenario.protocol].title,
      maxFaulty: scenario.maxFaulty,
      quorum: quorumOf(scenario),
      nowMs: this.elapsedMs(),
      chain,
      nodes,
      samples: this.samples.all,
      blocks: this.blocks.latest(SHOWN.blocks),
      timeline: this.currentTimeline(chain, nodes),
      network: asEvents(coordinator.states.network),
      load: {
        rate: openLoop?.rate ?? 0,
        pending: client.pending,
        refused: client.counts.refused,
        lastRefusal: client.lastRefusal === undefined ? null : abridge(client.lastRefusal),
      },
      events: faults.log.latest.map(abridged),
      // A stall is shown as the chain's status, and only while it lasts.
      warnings: coordinator.findings.warnings
        .filter((warning) => !warning.includes("has stalled"))
        .slice(-SHOWN.warnings)
        .map(abridge),
    };
  }

  timeline(height: number): Timeline | null {
    return timelineOf(height, this.options.rings, this.blocks.decisionsAt(height));
  }

  scenarioFile(): string {
    const { played, unrecorded } = this.options.running.faults.log;
    return scenarioFileOf(this.options.coordinator.plan.scenario, { played, unrecorded, elapsedMs: this.elapsedMs() });
  }

  private statusOf(nodes: readonly NodeRow[]): ChainStatus {
    const { coordinator, running, host } = this.options;
    const deciding = host.clock.now() - this.lastBlockMs < DECIDING_MS;
    const reason =
      coordinator.states.missingQuorum() ??
      awaitedNodes(nodes, quorumOf(coordinator.plan.scenario)) ??
      (deciding ? undefined : running.stall.reason());
    if (reason) return { state: "halted", reason };
    if (deciding) return { state: "deciding" };
    // A transaction that came in at a node's own endpoint shows only in the messages that it causes.
    return { state: running.client.pending > 0 || this.timeline(this.tip() + 1) ? "waiting" : "idle" };
  }

  private currentTimeline({ state }: ChainStatus, nodes: readonly NodeRow[]): Timeline | null {
    const { states } = this.options.coordinator;
    const heights = nodes
      .filter((row) => row.state === "up" && states.isCorrect(row.id))
      .map(({ id }) => states.heightOf(id));
    const tip = this.tip();
    const stuck = state === "halted" || state === "waiting" ? this.timeline(tip + 1) : null;
    // The last height that every node has reported is complete. A node that is far behind is not waited for.
    const complete = Math.min(tip, ...heights.filter((height) => height >= tip - SHOWN.blocks));
    return stuck ?? (complete > 0 ? this.timeline(complete) : null);
  }

  private tip(): number {
    const { states } = this.options.coordinator;
    return Math.max(...states.correct.map((node) => states.heightOf(node)));
  }

  /** A faulty proposer can make its time up, and a block from before the start was proposed on another clock. */
  private latencyOf({ proposedMs, decidedMs }: Decision): number | undefined {
    const upMs = this.options.running.faults.startMs - this.options.coordinator.plan.scenario.warmup;
    if (decidedMs === null || !(proposedMs >= upMs && proposedMs <= decidedMs + 1)) return undefined;
    return Math.max(decidedMs - proposedMs, 0);
  }

  private elapsedMs(): number {
    return this.options.host.clock.now() - this.options.running.faults.startMs;
  }

  private read(): Reading {
    return { atMs: this.elapsedMs(), cpuMs: this.options.cpuMs(), totals: this.options.host.shared.totals() };
  }

  private sampleLater(): void {
    this.options.host.clock.after(SAMPLE_MS, () => {
      if (this.options.coordinator.shutdown) return;
      this.samples.take(this.read());
      this.sampleLater();
    });
  }
}

function asEvents({ groups, cuts, rules }: NetworkState): Snapshot["network"] {
  return [
    ...(groups.length > 0 ? [{ partition: groups }] : []),
    ...cuts.map((cut) => ({ cut })),
    ...rules.map((network) => ({ network })),
  ];
}

function abridged(event: FaultEvent): PlayedEvent {
  return "submit" in event ? { ...event, submit: abridge(event.submit) } : event;
}

function abridge(text: string): string {
  return text.length > SHOWN.characters ? `${text.slice(0, SHOWN.characters)}…` : text;
}
