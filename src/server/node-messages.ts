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

export type FromNode =
  | { readonly type: "answer"; readonly ref: number; readonly value: unknown; readonly busyMs: number }
  | { readonly type: "decided"; readonly height: number }
  | { readonly type: "refused"; readonly tx: Uint8Array; readonly reason: string };
