import type { Awaitable } from "../base/awaitable.js";
import type { Clock } from "../base/clock.js";
import type { NodeId } from "../consensus/types.js";
import type { Sign } from "../crypto/backend.js";
import type { ClientLoad } from "../harness/app-load.js";
import type { Command } from "../harness/control.js";
import type { SharedCounters } from "../harness/shared-counters.js";
import type { DecidedBlock, Progress } from "./result.js";

/** Where the validators run. A new kind of host implements this, and gives each validator an `Environment`. */
export interface Host {
  readonly clock: Clock;
  readonly shared: SharedCounters;
  /** Signs the client's generated transactions. */
  readonly signTx: Sign | undefined;
  /** Present if the application makes the client's load. */
  readonly appLoad: ClientLoad | undefined;
  /** For the client's secrets. A simulation draws them from its seed. */
  randomBytes(length: number): Uint8Array;
  send(node: NodeId, command: Command): void;
  /** Settles once the node is gone. Its reports that were under way come before that. */
  crash(node: NodeId): Awaitable<void>;
  /** The node boots from its store, reports its blocks above `reportedHeight()`, and then reports `ready`. */
  restart(node: NodeId, reportedHeight: () => number): void;
  pause(node: NodeId, ms: number): void;
}

/** Whoever started the run. */
export interface Listener {
  /** This many nodes are up, and the others are still booting. */
  starting?(up: number): void;
  /** Every node is up, and is about to be told to start. */
  started?(): void;
  /** The warm-up, if any, is over. */
  measuring?(): void;
  progress?(progress: Progress): void;
  decided?(block: DecidedBlock): void;
  warning?(message: string): void;
  txsDecided?(refs: number[], height: number): void;
  /** Once for each height, with the bytes of the transactions that the client takes to be applied there. */
  acknowledged?(height: number, txs: readonly Uint8Array[]): void;
  txRefused?(ref: number, reason: string): void;
  /** Every node has stopped. */
  finished(): void;
}
