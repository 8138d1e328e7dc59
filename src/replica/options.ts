import type { Clock } from "../base/clock.js";
import type { NodeId } from "../consensus/types.js";
import type { Hash } from "../crypto/backend.js";
import type { Store } from "../store/store.js";
import type { SignMessage } from "../wire/signing.js";
import type { BlockBuilder } from "./block-builder.js";
import type { Chain } from "./chain.js";
import type { Committee } from "./committee.js";
import type { FramesHeard, Observer, Position, Transport } from "./interfaces.js";
import type { Mempool } from "./mempool/mempool.js";
import type { SnapshotKeeper } from "./sync/snapshot-keeper.js";
import type { Timing } from "./timing.js";

export interface ReplicaOptions {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly timing: Timing;
  readonly clock: Clock;
  readonly transport: Transport;
  readonly store: Store;
  readonly observer: Observer;
  readonly position: Position;
  readonly sign: SignMessage;
  readonly hash: Hash;
  readonly chain: Chain;
  readonly mempool: Mempool;
  readonly snapshots: SnapshotKeeper;
  /** A height starts only when this has transactions, or a peer has started it. */
  readonly builder: BlockBuilder;
  readonly blockTxs: number;
  readonly mempoolSize: number;
  readonly txTimeoutMs: number;
  /** Present if this node takes transactions that are given to one node only, by `submit` or from its peers. */
  readonly randomBytes?: ((length: number) => Uint8Array) | undefined;
  /** Turns on the option of that name. */
  readonly pipeline?: boolean | undefined;
  /** Turns on `earlyTimeouts`. The node's inbox must be given the same array. */
  readonly framesHeard?: FramesHeard | undefined;
  /** Turns on the `SigningGuard`, with this first height. The node then signs nothing until `peersAreAt` is called. */
  readonly signsFrom?: number | undefined;
  /** Whether a height starts even with no transaction to propose. */
  readonly emptyBlocks?: boolean | undefined;
  /** Has the last word on each block that this node builds. */
  readonly editBlock?: ((block: Uint8Array) => Uint8Array) | undefined;
}
