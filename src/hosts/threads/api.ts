/// <reference lib="esnext.disposable" preserve="true" />
import type { DecidedBlock, Result } from "../../coordinator/result.js";
import type { FaultOptions } from "../../scenario/options.js";
import type { Scenario } from "../../scenario/scenario.js";
import type { Listening, ListenOptions } from "../../server/listen-options.js";

export interface ClusterBlock extends DecidedBlock {
  /** Fetches the block's transactions from a node, in the order in which they were applied. Call it before `stop` ends. */
  txs(): Promise<Uint8Array[]>;
}

export interface ClusterEvents {
  /** Once for each height, in order. */
  decided: (block: ClusterBlock) => void;
  warning: (message: string) => void;
}

export interface NodeChoice {
  /** A node's id. The call rejects if that node is down. */
  node?: number | undefined;
}

/** A running cluster. It keeps the process alive until it is stopped. */
export interface Cluster extends AsyncDisposable {
  readonly scenario: Scenario;
  /**
   * Resolves once the transaction is decided and applied, exactly once. Rejects with the reason if it is refused.
   * A named node is the one that checks it, and the one that must have applied it.
   */
  submit(tx: string | Uint8Array, options?: NodeChoice): Promise<{ height: number }>;
  /** Asks the application at the named node, or else at a correct one that has applied every resolved `submit`. */
  query<Answer = unknown>(request?: unknown, options?: NodeChoice): Promise<Answer>;
  /** Resolves once the fault has taken effect. */
  inject(fault: FaultOptions): Promise<void>;
  /** Serves CometBFT's RPC for each node, and a dashboard, until the cluster stops. Rejects if a port is in use. */
  listen(options?: ListenOptions): Promise<Listening>;
  on<Event extends keyof ClusterEvents>(event: Event, listener: ClusterEvents[Event]): this;
  off<Event extends keyof ClusterEvents>(event: Event, listener: ClusterEvents[Event]): this;
  /** Gives pending calls two seconds to finish, rejects the rest, and ends every thread. Calling it again is safe. */
  stop(): Promise<Result>;
}
