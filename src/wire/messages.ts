import type { NodeId, Proposal, Round, ValueId, Vote, VoteType } from "../consensus/types.js";

export interface SignedVote extends Vote {
  readonly height: number;
  readonly signature: Uint8Array;
}

export interface SignedProposal extends Proposal {
  readonly height: number;
  readonly signature: Uint8Array;
  /** Absent from a re-proposal of Fast Tendermint. */
  readonly block: Uint8Array | null;
}

export type Signed = SignedVote | SignedProposal;

/** Votes of one type and round, passed on by a peer. */
export interface Relay {
  readonly type: "relay";
  readonly voteType: VoteType;
  readonly height: number;
  readonly round: Round;
  readonly votes: readonly SignedVote[];
}

/** Whose votes for one value a node holds. */
export interface HeldVotes {
  readonly type: VoteType;
  readonly round: Round;
  readonly id: ValueId | null;
  /** One bit for each node. */
  readonly voters: Uint8Array;
}

/** Where a node that makes no progress is, and what it has. Unsigned: it only asks, and the link vouches for `from`. */
export interface Status {
  readonly type: "status";
  readonly from: NodeId;
  readonly height: number;
  readonly round: Round;
  /** Asks a peer that is ahead for a batch of decided blocks, not just the next one. */
  readonly bulk: boolean;
  readonly votes: readonly HeldVotes[];
  readonly proposals: readonly Pick<Proposal, "round" | "id">[];
}

/** A decided block with its proof. */
export interface Commit {
  readonly height: number;
  readonly round: Round;
  readonly id: ValueId;
  readonly block: Uint8Array;
  /** n - f precommits, packed by `packCertificate`. */
  readonly certificate: Uint8Array;
}

/** The answer to a status from an earlier height. `oldest` and `latest` bound the blocks that the sender holds. */
export interface Commits {
  readonly type: "commits";
  readonly from: NodeId;
  readonly oldest: number;
  readonly latest: number;
  readonly commits: readonly Commit[];
}

/** What clients have given to one node, passed on to its peers. The link vouches for `from`, whose share it uses up. */
export interface Txs {
  readonly type: "txs";
  readonly from: NodeId;
  /** Encoded bundles. */
  readonly bundles: readonly Uint8Array[];
  /** The secrets of bundles that are withdrawn. */
  readonly withdrawals: readonly Uint8Array[];
}

/** snapshot-parts.ts says how the digest is made. */
export interface SnapshotName {
  readonly height: number;
  readonly size: number;
  readonly digest: string;
}

/** The answer to a status from below the sender's oldest block. The link vouches for `from`, who vouches for these. */
export interface SnapshotOffer {
  readonly type: "snapshotOffer";
  readonly from: NodeId;
  readonly snapshots: readonly SnapshotName[];
}

export interface SnapshotRequest {
  readonly type: "snapshotRequest";
  readonly from: NodeId;
  readonly height: number;
  readonly part: number;
}

export interface SnapshotPart extends Omit<SnapshotRequest, "type"> {
  readonly type: "snapshotPart";
  /** Empty if the sender does not have it. */
  readonly bytes: Uint8Array;
}

export type SnapshotMessage = SnapshotOffer | SnapshotRequest | SnapshotPart;

export type WireMessage = Signed | Relay | Status | Commits | Txs | SnapshotMessage;
