/** What the coordinator and a node's process say to each other, over Node's channel between a parent and its child. */
import type { NodeId } from "../../consensus/types.js";
import type { Command, Report } from "../../harness/control.js";
import type { Totals } from "../../harness/shared-counters.js";
import type { Position } from "../../replica/interfaces.js";
import type { Boot } from "../threads/real-time-host.js";
import type { ThreadProfile } from "../threads/thread-profiler.js";
import type { LocalNodeOptions } from "./local-node.js";
import type { SentError } from "./sent-error.js";

export const LOOPBACK = "127.0.0.1";

/** A copy of what a cluster of threads has in shared memory. The counts are those since the process began. */
export interface Reading {
  readonly totals: Totals;
  readonly cpuMs: number;
  readonly peakRssBytes: number;
  readonly position: Position;
  /** In a standing cluster, what its `ArrivalRing` has gained since the last reading. */
  readonly arrivals: readonly number[];
}

/** A message between the server and a node. It is kept serialized, so that no client's value can break the channel. */
export interface ServerMessage {
  readonly type: "server";
  readonly bytes: Uint8Array;
}

export type ToProcess =
  | { readonly type: "boot"; readonly options: LocalNodeOptions; readonly boot: Boot }
  /** The ports of the peers that it must dial. One that is left out has gone. */
  | { readonly type: "peers"; readonly ports: ReadonlyMap<NodeId, number> }
  | { readonly type: "command"; readonly command: Command; readonly baseHeight: number }
  | { readonly type: "pause"; readonly ms: number }
  | { readonly type: "beginMeasuring" }
  | { readonly type: "serve" }
  | ServerMessage;

export type FromProcess =
  | { readonly type: "listening"; readonly port: number }
  | { readonly type: "report"; readonly report: Report }
  | { readonly type: "reading"; readonly reading: Reading; readonly beginsMeasuring: boolean }
  | { readonly type: "measured"; readonly profiles: readonly ThreadProfile[]; readonly logBytes: number | undefined }
  | { readonly type: "output"; readonly stream: "stdout" | "stderr"; readonly bytes: Uint8Array }
  | { readonly type: "failed"; readonly error: SentError }
  | ServerMessage;
