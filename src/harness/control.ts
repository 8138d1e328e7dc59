/** What the coordinator and a validator say to each other. Consensus messages never take this path. */

import type { NodeId } from "../consensus/types.js";
import type { NetworkState } from "../faults/network.js";
import type { Head } from "../replica/chain.js";
import type { Decision } from "../replica/interfaces.js";
import type { BundleMembers } from "../replica/mempool/exactly-once.js";
import type { Commit, SnapshotName } from "../wire/messages.js";
import type { PackedTxs } from "../wire/packed.js";
import type { Evidence } from "./evidence.js";

/** A node replies to these with `answered`. */
export type Question =
  { readonly type: "query"; readonly query: unknown } | { readonly type: "blockTxs"; readonly height: number };

export type Command =
  | { readonly type: "start"; readonly lastHeight: number }
  | { readonly type: "peersAreAt"; readonly height: number }
  | { readonly type: "network"; readonly network: NetworkState }
  | { readonly type: "txs"; readonly bundles: PackedTxs; readonly withdrawals: PackedTxs }
  | { readonly type: "check"; readonly request: number; readonly txs: PackedTxs }
  | (Question & { readonly request: number })
  | { readonly type: "stop" };

export type Answer = { readonly answer: unknown } | { readonly error: string };

/** Of the transactions that clients give to this node alone: how many more came, were refused, or were lost sight of. */
export interface LocalTxCounts {
  readonly type: "localTxs";
  readonly submitted?: number;
  readonly refused?: number;
  readonly skipped?: number;
}

/** The node has applied a block with some of the transactions that it was given, each this long after it came. */
export interface LocalTxsApplied {
  readonly type: "localTxsApplied";
  readonly height: number;
  readonly proposer: NodeId;
  readonly atMs: number;
  readonly latenciesMs: readonly number[];
}

export type Report =
  | {
      readonly type: "ready";
      readonly head: Head;
      readonly checksTxs: boolean;
      /** Whether the application has a `generate`, and the index that follows the head. */
      readonly generates: boolean;
      readonly nextIndex: number;
    }
  | { readonly type: "decided"; readonly decisions: readonly Decision[] }
  | { readonly type: "tookSnapshot"; readonly snapshot: SnapshotName }
  | { readonly type: "jumped"; readonly head: Head }
  | { readonly type: "decidedInvalid"; readonly height: number; readonly id: string; readonly reason: string }
  | { readonly type: "passedOver"; readonly txs: readonly BundleMembers[]; readonly fault: string | undefined }
  | { readonly type: "wantsTxsAgain" }
  | LocalTxCounts
  | LocalTxsApplied
  | { readonly type: "round"; readonly height: number; readonly round: number }
  | { readonly type: "evidence"; readonly evidence: Evidence }
  | { readonly type: "warning"; readonly message: string }
  | { readonly type: "checked"; readonly request: number; readonly reasons: readonly (string | undefined)[] }
  | { readonly type: "answered"; readonly request: number; readonly result: Answer }
  | { readonly type: "stopped"; readonly atMs: number; readonly lastCommit: Commit | undefined };
