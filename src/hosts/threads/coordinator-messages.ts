import type { DecidedBlock, Progress } from "../../coordinator/result.js";
import type { Finished } from "../../coordinator/supervisor.js";
import type { Answer } from "../../harness/control.js";
import type { Fault } from "../../scenario/scenario.js";
import type { ListenSettings } from "../../server/listen-options.js";
import type { PackedTxs } from "../../wire/packed.js";
import type { ThreadProfile } from "./thread-profiler.js";

/** From the caller's thread. */
export type Request =
  | {
      readonly type: "submit";
      readonly firstRef: number;
      readonly dueMs: number;
      readonly txs: PackedTxs;
      readonly node: number | undefined;
    }
  | { readonly type: "query"; readonly ref: number; readonly query: unknown; readonly node: number | undefined }
  | { readonly type: "blockTxs"; readonly ref: number; readonly height: number }
  | { readonly type: "inject"; readonly ref: number; readonly fault: Fault }
  | { readonly type: "listen"; readonly ref: number; readonly settings: ListenSettings }
  | { readonly type: "stop" }
  | { readonly type: "interrupt" };

export interface ClusterFinished extends Finished {
  readonly logBytes: Readonly<Record<number, number>>;
  readonly traces: readonly Omit<ThreadProfile, "arrivals">[];
}

/** To the caller's thread. */
export type Notice =
  | { readonly type: "starting"; readonly up: number }
  | { readonly type: "started" }
  | { readonly type: "progress"; readonly progress: Progress }
  | { readonly type: "decided"; readonly block: DecidedBlock }
  | { readonly type: "warning"; readonly message: string }
  | { readonly type: "txsDecided"; readonly refs: readonly number[]; readonly height: number }
  | { readonly type: "txRefused"; readonly ref: number; readonly reason: string }
  | { readonly type: "reply"; readonly ref: number; readonly result: Answer | { readonly badInput: string } }
  | ClusterFinished;
