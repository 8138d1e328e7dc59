import type { ResourceLimits } from "node:worker_threads";
import type { NodeId } from "../../consensus/types.js";
import { ArrivalRing } from "../../harness/arrival-ring.js";
import type { Plan } from "../../harness/plan.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import type { FramesHeard } from "../../replica/interfaces.js";
import type { StorePlace } from "../../store/disk.js";
import type { TextFile } from "../../store/files.js";
import type { Peering } from "./peering.js";
import { VerificationsByNode } from "./verifications-by-node.js";

export interface Profiling {
  /** Where each thread writes a `.cpuprofile`. */
  readonly cpuProfileDir?: string | undefined;
  /** Whether threads record spans. */
  readonly trace?: boolean | undefined;
}

export interface Storage {
  /** Each node's log. */
  readonly logs: Readonly<Record<NodeId, StorePlace>>;
  /** A temporary log need only outlive a thread, not the machine, so its writes are not flushed to disk. */
  readonly temporary: boolean;
  readonly syncedBytes: readonly number[];
  /** To be written once every node has accepted its log, and before any node starts. */
  readonly manifestUpdate?: TextFile | undefined;
}

/** What the dashboard and the metrics read. */
export interface LiveMemory {
  /** The memory behind each node's `ArrivalRing`. */
  readonly arrivals: SharedArrayBuffer;
  /** The memory behind `VerificationsByNode`. */
  readonly verifications: SharedArrayBuffer;
}

/** What every thread of a cluster is started with. */
export interface Setup {
  readonly plan: Plan;
  /** The memory behind `SharedCounters`. */
  readonly memory: SharedArrayBuffer;
  /** Under `earlyTimeouts`, the memory behind every node's `FramesHeard`. */
  readonly heardMemory: SharedArrayBuffer | undefined;
  /** Only a standing cluster has it, so that a run pays nothing for being watchable. */
  readonly liveMemory: LiveMemory | undefined;
  readonly clockOriginMs: number;
  readonly storage: Storage | undefined;
  readonly profiling: Profiling;
  readonly peering?: Peering;
}

/** The part of a `Setup` that the threads of one process share. */
export function createMemories(plan: Plan): Pick<Setup, "memory" | "heardMemory" | "liveMemory"> {
  const { scenario } = plan;
  return {
    memory: SharedCounters.create(scenario.nodes + poolThreads(scenario)).memory,
    heardMemory: createHeardMemory(scenario),
    liveMemory: createLiveMemory(plan),
  };
}

function createHeardMemory({ earlyTimeouts, nodes }: Plan["scenario"]): SharedArrayBuffer | undefined {
  return earlyTimeouts ? new SharedArrayBuffer(nodes * nodes * Int32Array.BYTES_PER_ELEMENT) : undefined;
}

function createLiveMemory({ purpose, scenario }: Plan): LiveMemory | undefined {
  if (purpose !== "cluster") return undefined;
  return {
    arrivals: ArrivalRing.createMemory(scenario.nodes),
    verifications: VerificationsByNode.createMemory(scenario.nodes, poolThreads(scenario)),
  };
}

export function framesHeardBy(node: NodeId, { heardMemory, plan }: Setup): FramesHeard | undefined {
  const { nodes } = plan.scenario;
  return heardMemory && new Int32Array(heardMemory, node * nodes * Int32Array.BYTES_PER_ELEMENT, nodes);
}

/** How many threads run inboxes: the pool's or, in `inline` mode, each validator's own. */
export function receiverCount({ plan: { scenario }, peering }: Setup): number {
  if (peering) return 1;
  return scenario.verify === "inline" ? scenario.nodes : poolThreads(scenario);
}

export function poolThreads({ verify, poolSize = 1 }: Plan["scenario"]): number {
  return verify === "inline" ? 0 : poolSize;
}

/**
 * V8's default young generation is sized for a program that has the machine to itself. A small one saves memory and
 * cache, but the objects of a large block must fit, or they are kept until a full collection. `serve`
 * allows large blocks and seldom has them, yet under any steady load each of its threads grows to the limit.
 */
export function threadLimits({ scenario, savesMemory }: Pick<Plan, "scenario" | "savesMemory">): ResourceLimits {
  const forLargeBlocksMb = savesMemory ? 12 : 48;
  return { maxYoungGenerationSizeMb: scenario.blockTxs > 500 ? forLargeBlocksMb : 3 };
}
