import { processCpuMs } from "../../../base/hardware.js";
import { PROTOCOLS } from "../../../consensus/protocols.js";
import type { NodeId } from "../../../consensus/types.js";
import { awaitedNodes, quorumOf } from "../../../coordinator/live/node-rows.js";
import { RecentBlocks } from "../../../coordinator/live/recent-blocks.js";
import { type Reading, Samples } from "../../../coordinator/live/samples.js";
import { timelineOf } from "../../../coordinator/live/timeline.js";
import { ArrivalRing } from "../../../harness/arrival-ring.js";
import { SAMPLED_NODES } from "../../../harness/arrival-sampler.js";
import type { Report } from "../../../harness/control.js";
import type { Decision } from "../../../replica/interfaces.js";
import type { ChainStatus, NodeRow, Snapshot, Timeline } from "../../../server/dashboard/snapshot.js";
import type { ViewCalls } from "../../threads/live-calls.js";
import type { LocalNode } from "../local-node.js";

const SAMPLE_MS = 1000;
/** A chain counts as deciding for this long after its last block. */
const DECIDING_MS = 2000;
const SHOWN = { blocks: 10, warnings: 5, characters: 300 };

/** The dashboard of a validator on its own: the chain as it sees it, with its peers' word for where they are. */
export class OwnView {
  readonly calls: ViewCalls;
  private readonly blocks = new RecentBlocks();
  private readonly samples: Samples;
  private readonly startMs: number;
  private warnings: string[] = [];
  private lastBlockMs = -Infinity;

  constructor(
    private readonly self: NodeId,
    private readonly node: LocalNode,
  ) {
    this.startMs = node.host.clock.now();
    this.samples = new Samples(this.read());
    setInterval(() => this.samples.take(this.read()), SAMPLE_MS);
    this.calls = {
      snapshot: () => this.snapshot(),
      timeline: (height) => this.timeline(height),
      bestNode: () => self,
      peers: () => [...node.connected].sort((a, b) => a - b),
    };
  }

  report(report: Report): void {
    if (report.type === "decided") for (const decision of report.decisions) this.decided(decision);
    else if (report.type === "localTxsApplied") for (const ms of report.latenciesMs) this.samples.txLatency.record(ms);
    else if (report.type === "warning")
      this.warnings = [...new Set([...this.warnings, report.message.slice(0, SHOWN.characters)])].slice(
        -SHOWN.warnings,
      );
  }

  /** Only this node's own blocks have a latency, since the others' times are on other clocks. */
  private decided(decision: Decision): void {
    const { proposer, proposedMs, decidedMs, txCount } = decision;
    const isOwn = proposer === this.self && decidedMs !== null && proposedMs >= this.startMs && proposedMs <= decidedMs;
    const latencyMs = isOwn ? decidedMs - proposedMs : undefined;
    this.lastBlockMs = this.node.host.clock.now();
    this.blocks.add(decision, latencyMs);
    this.blocks.decided(this.self, decision);
    this.samples.blockDecided(txCount);
    if (latencyMs !== undefined) this.samples.blockLatency.record(latencyMs);
  }

  private snapshot(): Snapshot {
    const { scenario } = this.node.setup.plan;
    const nodes = scenario.powers.map((power, id) => this.rowOf(id, power));
    const height = nodes[this.self]?.height ?? 0;
    const undecided = this.timeline(height + 1);
    const chain = this.statusOf(nodes, undecided !== null);
    return {
      name: scenario.name ?? null,
      protocol: PROTOCOLS[scenario.protocol].title,
      maxFaulty: scenario.maxFaulty,
      quorum: quorumOf(scenario),
      nowMs: this.node.host.clock.now() - this.startMs,
      chain,
      nodes,
      samples: this.samples.all,
      blocks: this.blocks.latest(SHOWN.blocks),
      timeline: (chain.state === "deciding" ? null : undecided) ?? (height > 0 ? this.timeline(height) : null),
      network: [],
      load: null,
      events: [],
      warnings: this.warnings,
    };
  }

  private rowOf(id: NodeId, power: number): NodeRow {
    const { height, round } = this.node.host.shared.position(id);
    const state = id === this.self || this.node.connected.has(id) ? "up" : "down";
    return { id, power, height: Math.max(height - 1, 0), round, state, byzantine: null };
  }

  private statusOf(nodes: readonly NodeRow[], hasMessages: boolean): ChainStatus {
    if (this.node.host.clock.now() - this.lastBlockMs < DECIDING_MS) return { state: "deciding" };
    const reason = awaitedNodes(nodes, quorumOf(this.node.setup.plan.scenario));
    if (reason) return { state: "halted", reason: `as this node sees it, ${reason}` };
    return { state: hasMessages ? "waiting" : "idle" };
  }

  /** It has the messages that reached this node, each as if sent when it arrived. */
  private timeline(height: number): Timeline | null {
    const { liveMemory, plan } = this.node.setup;
    const ring = liveMemory && ArrivalRing.of(this.self, liveMemory.arrivals);
    const timeline = ring ? timelineOf(height, [ring], this.blocks.decisionsAt(height)) : null;
    return timeline && { ...timeline, nodes: Math.min(plan.scenario.nodes, SAMPLED_NODES) };
  }

  private read(): Reading {
    const { clock, shared } = this.node.host;
    return { atMs: clock.now() - this.startMs, cpuMs: processCpuMs(), totals: shared.totals() };
  }
}
