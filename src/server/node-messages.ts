/** What a `RemoteNode` and a `NodeService` say to each other. */

import type { PackedTxs } from "../wire/packed.js";
import type { Admission, NodeStatus, QueryAnswer, StoredBlock } from "./node-view.js";

export interface NodeCalls {
  status(): NodeStatus;
  blocks(from: number, to: number): StoredBlock[];
  submit(txs: PackedTxs): Admission[];
  check(tx: Uint8Array): string | undefined;
  query(request: unknown): QueryAnswer;
  waitingTxs(limit: number): { txs: PackedTxs; count: number; bytes: number };
}

export type CallName = keyof NodeCalls;

export interface ToNode {
  readonly ref: number;
  readonly call: CallName;
  readonly args: readonly unknown[];
}

export interface Cost {
  /** How long the call took. While it waits for its application, a node can vote but cannot apply a block. */
  readonly busyMs: number;
  /** How much of that time the node's thread was running. */
  readonly activeMs: number;
}

export type FromNode =
  | ({ readonly type: "answer"; readonly ref: number; readonly value: unknown } & Cost)
  /** A request could not be deserialized, so its `ref` is unknown. */
  | { readonly type: "unreadable" }
  | { readonly type: "decided"; readonly oldest: number; readonly height: number }
  | { readonly type: "forgotten"; readonly txs: PackedTxs }
  | { readonly type: "refused"; readonly tx: Uint8Array; readonly reason: string };
