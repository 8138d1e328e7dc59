/** All that the server knows of a node. It is the same wherever the node runs. */

import type { NodeId } from "../consensus/types.js";
import type { Position } from "../replica/interfaces.js";
import type { Commit } from "../wire/messages.js";

/** What never changes. */
export interface ChainInfo {
  readonly chainId: string;
  readonly protocol: string;
  readonly powers: readonly number[];
  readonly publicKeys: readonly Uint8Array[];
  /** The name of a built-in application, or of a user's module. */
  readonly app: string;
  /** Where each validator is, by its id, if they are not all on this machine. */
  readonly hosts?: readonly string[] | undefined;
}

export interface NodeStatus {
  /**
   * The node holds the blocks `oldest` to `latest`, and has applied and flushed them all. If it holds none, as on a new
   * chain or just after a jump to a snapshot, `oldest` is `latest + 1`.
   */
  readonly oldest: number;
  readonly latest: number;
  /** The id of block `latest`, and the application's state after it. */
  readonly id: string;
  readonly stateHash: string;
}

export interface StoredBlock extends Commit {
  /** The application's state after the block, where the store has kept it. */
  readonly stateAfter: string | undefined;
}

export interface WaitingTxs {
  /** The oldest few of the `count` that wait. */
  readonly txs: readonly Uint8Array[];
  readonly count: number;
  readonly bytes: number;
}

export type QueryAnswer = { readonly height: number } & ({ readonly answer: unknown } | { readonly error: string });

export type Admission =
  | { readonly outcome: "accepted" }
  /** The same bytes already wait in the node's mempool. */
  | { readonly outcome: "repeated" }
  | { readonly outcome: "refused" | "noRoom"; readonly reason: string };

export interface NodeEvents {
  up: () => void;
  down: () => void;
  /** The node has applied and flushed every block up to this height. Heights may be skipped. */
  decided: (height: number) => void;
  /** A transaction that this node accepted will never be applied. */
  refused: (tx: Uint8Array, reason: string) => void;
  /** This node accepted these, and has dropped them in a jump to a snapshot. It cannot tell whether they were applied. */
  forgotten: (txs: readonly Uint8Array[]) => void;
}

/** A call rejects with this if the node is down, too busy to take it, or too slow to answer. */
export class Unavailable extends Error {
  override readonly name = "Unavailable";
}

/** Calls are queued and paced, so that no number of them starves consensus. */
export interface NodeView {
  readonly id: NodeId;
  readonly chain: ChainInfo;
  readonly up: boolean;
  /** The blocks that the node held at the last `decided` event are `oldest` to `height`. */
  readonly oldest: number;
  readonly height: number;
  /** The height and round that the node is working on. Reading it costs the node nothing. */
  readonly position: Readonly<Position>;
  status(): Promise<NodeStatus>;
  /** The peers that the node can now reach. */
  peers(): Promise<readonly NodeId[]>;
  /** Whether one of those peers is more than a height ahead. */
  catchingUp(): Promise<boolean>;
  /** Those of the blocks `from` to `to` that the node holds, in order. If they are many or large, only the first few. */
  blocks(from: number, to: number): Promise<readonly StoredBlock[]>;
  /** Resolves once the node has checked the transaction and, if it passed, sent it to its peers. */
  submit(tx: Uint8Array): Promise<Admission>;
  /** The reason for which the node would refuse the transaction, if any. */
  check(tx: Uint8Array): Promise<string | undefined>;
  /** `bytes` is about how large the request is, if that is known. */
  query(request: unknown, bytes?: number): Promise<QueryAnswer>;
  waitingTxs(limit: number): Promise<WaitingTxs>;
  on<Event extends keyof NodeEvents>(event: Event, listener: NodeEvents[Event]): unknown;
}
