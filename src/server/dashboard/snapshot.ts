/** What the page is told, as JSON. The browser shares these types, so this file imports nothing. Times are milliseconds. */

export type NodeState = "up" | "starting" | "down" | "paused" | "cut off";

export interface NodeRow {
  readonly id: number;
  readonly power: number;
  /** The last height that it decided. */
  readonly height: number;
  /** Its round in the height after that. */
  readonly round: number;
  readonly state: NodeState;
  /** Its strategy, if it is Byzantine. */
  readonly byzantine: string | null;
}

export type ChainStatus =
  { readonly state: "deciding" | "waiting" | "idle" } | { readonly state: "halted"; readonly reason: string };

export interface Percentiles {
  readonly p50: number;
  readonly p99: number;
}

/** The figures of about one second, which ends at `atMs`. */
export interface Sample {
  readonly atMs: number;
  readonly heightsPerSecond: number;
  readonly txPerSecond: number;
  /** From a proposal to each correct node's decision. */
  readonly blockLatency: Percentiles | null;
  /** From when a transaction of the built-in client was due to its first decision. */
  readonly txLatency: Percentiles | null;
  /** The process's CPU time over the time that passed. */
  readonly cores: number;
  /** Shares of that CPU time, from 0 to 1. */
  readonly signShare: number;
  readonly verifyShare: number;
}

export interface BlockRow {
  readonly height: number;
  readonly round: number;
  readonly proposer: number;
  readonly id: string;
  readonly txCount: number;
  /** From its proposal to its first decision, where both are known. */
  readonly latencyMs: number | null;
}

export interface TimelineMessage {
  readonly type: "proposal" | "prevote" | "precommit";
  readonly from: number;
  readonly to: number;
  readonly round: number;
  /** The first digits of the block's id, or `null` for a nil vote. */
  readonly id: string | null;
  readonly sentMs: number;
  readonly arrivedMs: number;
}

/** One height's messages. Its times count from the first that was sent. */
export interface Timeline {
  readonly height: number;
  /** The nodes with ids below this are shown. */
  readonly nodes: number;
  readonly messages: readonly TimelineMessage[];
  /** How many later messages there was no room for. */
  readonly omitted: number;
  /** Whether newer messages may have taken the place of some. */
  readonly incomplete: boolean;
  readonly decisions: readonly { readonly node: number; readonly atMs: number }[];
}

export interface Load {
  /** Generated transactions a second. */
  readonly rate: number;
  readonly pending: number;
  readonly refused: number;
  readonly lastRefusal: string | null;
}

/** An event of a scenario's `faults`, with its time in `at`. */
export type PlayedEvent = { readonly at: number } & Readonly<Record<string, unknown>>;

export interface Snapshot {
  readonly name: string | null;
  readonly protocol: string;
  readonly maxFaulty: number;
  readonly quorum: number;
  /** On the same clock as `Sample.atMs` and `PlayedEvent.at`. */
  readonly nowMs: number;
  readonly chain: ChainStatus;
  readonly nodes: readonly NodeRow[];
  /** Oldest first. */
  readonly samples: readonly Sample[];
  /** Newest first. */
  readonly blocks: readonly BlockRow[];
  /** The height that is stuck, if one is, and otherwise a recent one. */
  readonly timeline: Timeline | null;
  /** The partition, cuts and link settings that are in force, written as events. */
  readonly network: readonly Readonly<Record<string, unknown>>[];
  readonly load: Load | null;
  /** The latest ones, oldest first. */
  readonly events: readonly PlayedEvent[];
  readonly warnings: readonly string[];
}

/** The answer to `GET api/state`. */
export interface State extends Snapshot {
  readonly controls: "none" | "open" | "token";
}

export interface ShownTx {
  readonly bytes: number;
  readonly encoding: "text" | "hex";
  readonly start: string;
  /** Whether `start` is less than all of it. */
  readonly cutShort: boolean;
}

/** The answer to `GET api/block`. */
export interface BlockDetail {
  readonly height: number;
  /** The block's first transactions, or `null` if no node that is up has the block. */
  readonly txs: readonly ShownTx[] | null;
  readonly txCount: number;
  readonly timeline: Timeline | null;
}
