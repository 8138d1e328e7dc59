/** All that a replica knows of the world besides its clock and its store. A host supplies these. */

import type { NodeId, Round, ValueId } from "../consensus/types.js";
import type { Signed, SnapshotName, WireMessage } from "../wire/messages.js";
import type { BundleMembers, Settlement } from "./mempool/exactly-once.js";

/** A node's own proposals and votes go first. Repair, and clients' transactions, take the bandwidth that they leave. */
export type Priority = "consensus" | "repair";

/** May lose, repeat, delay and reorder. The receiver learns which link a message came in on. */
export interface Transport {
  /** Without a priority, it is `consensus`. */
  send(to: readonly NodeId[], message: WireMessage, priority?: Priority): void;
  /** Whether a repair frame of at most this size has yet to leave for the peer, as a socket's write buffer would tell. */
  hasBacklog?(peer: NodeId, upToBytes: number): boolean;
}

/** Where a replica is. Its inbox may see this late, which costs a little work and nothing else. */
export interface Position {
  height: number;
  round: Round;
}

/** For each peer, a count of its frames. The inbox writes it, since most signs of life never reach the replica. */
export type FramesHeard = Int32Array;

export const DROP_REASONS = ["malformed", "oversized", "wrongChain", "unknownKey", "forged", "outOfBounds"] as const;
export type DropReason = (typeof DROP_REASONS)[number];

export const REPLICA_EVENTS = [
  "reproposals",
  "roundSkips",
  "statuses",
  "catchUps",
  "fetchedSnapshots",
  "txRefused",
] as const;
export type ReplicaEvent = (typeof REPLICA_EVENTS)[number];

export interface Decision {
  readonly height: number;
  readonly round: Round;
  readonly id: ValueId;
  readonly parent: ValueId;
  readonly proposer: NodeId;
  /** After applying the block. */
  readonly stateHash: string;
  readonly txCount: number;
  readonly settlement: Settlement;
  /** The chain's label count after the block. */
  readonly labelCount: number;
  /** The proposer's own word, which a faulty one can make up. */
  readonly proposedMs: number;
  /** Unknown for a block read back from the store. */
  readonly decidedMs: number | null;
}

export type Head = Pick<Decision, "height" | "id" | "stateHash" | "labelCount">;

export interface Observer {
  decided(decision: Decision): void;
  /** The node is about to store this snapshot. It will not replay the blocks up to it, nor report them again. */
  tookSnapshot(snapshot: SnapshotName): void;
  /** The node has come to this head by a peer's snapshot, without deciding the blocks that lead to it. */
  jumped(head: Head): void;
  /** A quorum decided a block that this node finds invalid. The node goes no further. */
  decidedInvalid(height: number, id: ValueId, reason: string): void;
  /** Two verified messages that no correct node would both sign. */
  equivocation(first: Signed, second: Signed): void;
  /** This node's application left these out of its block. With a `fault`, it could not make a valid block of them. */
  passedOver(txs: readonly BundleMembers[], fault?: string): void;
  /** The mempool lacks some of what the direct client has sent, and has room for it. */
  wantsTxsAgain(): void;
  /** The node has left round 0 behind, and is now in this round. */
  enteredRound(height: number, round: Round): void;
  warn(message: string): void;
  count(event: ReplicaEvent, amount?: number): void;
}
