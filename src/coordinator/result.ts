import type { Evidence } from "../harness/evidence.js";
import type { FaultEvent, Scenario } from "../scenario/scenario.js";

export type Outcome = "ok" | "violation" | "stalled" | "interrupted";

export interface Latency {
  mean: number;
  p50: number;
  p90: number;
  p99: number;
  max: number;
}

export interface Violation {
  invariant:
    | "agreement"
    | "validity"
    | "lemma2"
    | "doubleSign"
    | "termination"
    | "determinism"
    | "link"
    | "durability"
    | "certificate"
    | "exactlyOnce";
  height: number;
  message: string;
}

export interface NodeResult {
  id: number;
  up: boolean;
  byzantine: boolean;
  height: number;
  /** The id of its last block. */
  head: string;
  /** Absent where signatures are modelled. */
  publicKey?: string;
}

/** The messages of one height among the first 16 nodes. Times count from when the block was built or, for a Byzantine
 * proposer's, from the first message. */
export interface HeightTrace {
  height: number;
  messages: {
    type: "proposal" | "prevote" | "precommit";
    from: number;
    to: number;
    round: number;
    /** The block that is proposed or voted for, or `null` for a nil vote. */
    id: string | null;
    sentMs: number;
    arrivedMs: number;
  }[];
  decisions: { node: number; id: string; atMs: number }[];
}

export interface ThreadUsage {
  role: "validator" | "pool" | "coordinator";
  index: number;
  /** The share of the time that its event loop had work, whether or not it had a core. */
  busy: number;
  /** On Linux only: time on a core, and time spent waiting for one. */
  cpuMs: number | null;
  waitMs: number | null;
}

/** Wall time inside one kind of call. A call that took over four times the quickest is taken to have lost its core. */
export interface CallTime {
  calls: number;
  totalMs: number;
  interruptedCalls: number;
  interruptedMs: number;
}

/** What a run on threads cost, start-up left out. */
export interface Usage {
  cpuMs: number;
  /** Time that a hypervisor took from the cores. Linux only. */
  stolenMs: number;
  threads: ThreadUsage[];
  sign: CallTime;
  verify: CallTime;
  /** Frames taken in by inboxes, and how long they waited, in all, after they were due. */
  frames: number;
  queuedMs: number;
  /** Hand-overs from an inbox to its validator, and the messages in them. */
  batches: number;
  batchedMessages: number;
}

/** Everything that depends on the machine or on wall time is in here. */
export interface Machine {
  cpu: string;
  cores: number;
  memoryBytes: number;
  platform: string;
  node: string;
  /** With start-up and shutdown. */
  wallMs: number;
  /** Of the whole process, since it began. Under `runtime: processes`, the sum of all their peaks. */
  peakRssBytes: number;
  /** `null` in a simulation. */
  usage: Usage | null;
}

/** docs/results.md describes each field. */
export interface Result {
  schemaVersion: 1;
  simulated: boolean;
  outcome: Outcome;
  /** Why the outcome is not `ok`. */
  reason: string | null;
  violation: Violation | null;
  heights: number;
  elapsedMs: number;
  heightsPerSecond: number;
  txPerSecond: number;
  latencyMs: Latency;
  /** `null` unless transactions come from `rate` or `submit`. */
  txLatencyMs: Latency | null;
  /** How many values `latencyMs` and `txLatencyMs` rest on. Where there is none, their zeros are no measurement. */
  latencySamples: { blocks: number; txs: number };
  /** How many blocks held as many transactions as `blockTxs` allows. */
  fullBlocks: number;
  rounds: Record<string, number>;
  signatures: { signed: number; verified: number; rejected: number };
  /** The part of `signatures` that was for transactions. */
  txSignatures: { signed: number; verified: number };
  messages: { sent: number; bytes: number };
  dropped: Record<"malformed" | "oversized" | "wrongChain" | "unknownKey" | "forged" | "outOfBounds", number>;
  recovery: Record<"reproposals" | "roundSkips" | "statuses" | "catchUps" | "fetchedSnapshots" | "restarts", number>;
  transactions: { decided: number; submitted: number; refused: number; unfinished: number };
  /** `null` unless the application's `generate` made the load. */
  generator: {
    meanTxBytes: number;
    /** The share of the run that went on making transactions. It is 0 in a simulation. */
    timeShare: number;
    /** Whether the generator held the rate down, rather than the cluster. */
    limiting: boolean;
  } | null;
  evidence: Evidence[];
  nodes: NodeResult[];
  chainId: string;
  /** The last certificate, checked again by noble. `null` if there is none, or signatures are modelled. */
  witness: { height: number; signatures: number } | null;
  /** How to read the figures: what is simulated, estimated or shared. */
  notes: string[];
  warnings: string[];
  /** The fault events that took place. */
  faults: FaultEvent[];
  /** Heights and transactions decided in each span of `bucketMs`. */
  timeline: {
    bucketMs: number;
    heights: number[];
    txs: number[];
    /** When each span's last height was decided, or 0 if it has none. */
    lastMs: number[];
    /** When the warm-up's last height was decided, or else when the nodes came up. It is 0 or less. */
    previousMs: number;
  };
  /** Percentiles 0 to 100 of `latencyMs`. */
  latencyPercentilesMs: number[];
  heightTrace: HeightTrace | null;
  scenario: Scenario;
  machine: Machine;
}

export interface Progress {
  elapsedMs: number;
  heights: number;
  txs: number;
}

export interface DecidedBlock {
  height: number;
  round: number;
  id: string;
  parent: string;
  /** The application's state after this block. */
  stateHash: string;
  txCount: number;
}
