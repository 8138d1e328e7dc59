/** Each message as a msgpack array whose first element says which it is. Stored logs hold these too. */

import { LIMITS } from "../base/limits.js";
import type { VoteType } from "../consensus/types.js";
import { SIGNATURE_BYTES } from "../crypto/backend.js";
import { WITHDRAWAL_BYTES } from "./block.js";
import { Malformed, readBytes, readId, readIdOrNil, readInteger, readList, readView, writeId } from "./fields.js";
import {
  BATCH_BYTES,
  BATCH_SIGNATURES,
  type FrameLimits,
  frameLimits,
  MOST_COMMITS,
  MOST_OFFERED_SNAPSHOTS,
  MOST_PASSED_ON,
} from "./frame-limits.js";
import type { Commit, Commits, Relay, SnapshotOffer, SnapshotPart, Status, Txs, WireMessage } from "./messages.js";
import { CERTIFICATE_ENTRY_BYTES, TYPE_CODES } from "./signing.js";
import { MOST_SNAPSHOT_BYTES, MOST_TABLE_BYTES, PART_BYTES } from "./snapshot-parts.js";

const CODES = {
  ...TYPE_CODES,
  relay: 3,
  status: 4,
  commits: 5,
  txs: 6,
  snapshotOffer: 7,
  snapshotRequest: 8,
  snapshotPart: 9,
} as const;
const ANY_CLUSTER = frameLimits(LIMITS.simulatedNodes);

/** The most array elements, at every depth, that a message within these limits has. */
export function mostElements({ relayedVotes, statusEntries }: FrameLimits): number {
  // An entry counts once in its list, and once for each of its fields.
  const relay = 5 + relayedVotes * (1 + 3);
  const status = 7 + statusEntries * (1 + 4) + statusEntries * (1 + 2);
  const commits = 5 + MOST_COMMITS * (1 + 5);
  const txs = 4 + 2 * MOST_PASSED_ON;
  return Math.max(relay, status, commits, txs);
}

export function toTuple(message: WireMessage): unknown[] {
  const code = CODES[message.type];
  switch (message.type) {
    case "prevote":
    case "precommit":
      return [code, message.from, message.height, message.round, writeId(message.id), message.signature];
    case "proposal": {
      const { from, height, round, id, signature, validRound, block } = message;
      return [code, from, height, round, writeId(id), signature, validRound, block];
    }
    case "relay": {
      const votes = message.votes.map(({ from, id, signature }) => [from, writeId(id), signature]);
      return [code, CODES[message.voteType], message.height, message.round, votes];
    }
    case "status": {
      const votes = message.votes.map(({ type, round, id, voters }) => [CODES[type], round, writeId(id), voters]);
      const proposals = message.proposals.map(({ round, id }) => [round, writeId(id)]);
      return [code, message.from, message.height, message.round, Number(message.bulk), votes, proposals];
    }
    case "commits":
      return [code, message.from, message.oldest, message.latest, message.commits.map(commitToTuple)];
    case "txs":
      return [code, message.from, message.bundles, message.withdrawals];
    case "snapshotOffer":
      return [code, message.from, message.snapshots.map(({ height, size, digest }) => [height, size, writeId(digest)])];
    case "snapshotRequest":
      return [code, message.from, message.height, message.part];
    case "snapshotPart":
      return [code, message.from, message.height, message.part, message.bytes];
  }
}

export function commitToTuple({ height, round, id, block, certificate }: Commit): unknown[] {
  return [height, round, writeId(id), block, certificate];
}

/** Throws `Malformed`. A binary field may alias the decoded buffer, as `readBytes` explains. */
export function fromTuple(value: unknown, limits = ANY_CLUSTER): WireMessage {
  const tuple = readList(value, 3, 8);
  switch (tuple[0]) {
    case CODES.prevote:
    case CODES.precommit:
      readList(tuple, 6);
      return {
        type: readVoteType(tuple[0]),
        from: readInteger(tuple[1]),
        height: readInteger(tuple[2], 1),
        round: readInteger(tuple[3]),
        id: readIdOrNil(tuple[4]),
        signature: readBytes(tuple[5], SIGNATURE_BYTES),
      };
    case CODES.proposal: {
      readList(tuple, 8);
      const round = readInteger(tuple[3]);
      return {
        type: "proposal",
        from: readInteger(tuple[1]),
        height: readInteger(tuple[2], 1),
        round,
        id: readId(tuple[4]),
        validRound: readInteger(tuple[6], -1, round - 1),
        signature: readBytes(tuple[5], SIGNATURE_BYTES),
        block: tuple[7] === null ? null : readBytes(tuple[7], 0, LIMITS.blockBytes),
      };
    }
    case CODES.relay:
      return readRelay(readList(tuple, 5), limits);
    case CODES.status:
      return readStatus(readList(tuple, 7), limits);
    case CODES.commits:
      return readCommits(readList(tuple, 5), limits);
    case CODES.txs:
      return readTxs(readList(tuple, 4));
    case CODES.snapshotOffer:
      return readSnapshotOffer(readList(tuple, 3));
    case CODES.snapshotRequest:
      return { type: "snapshotRequest", ...readPartName(readList(tuple, 4)) };
    case CODES.snapshotPart: {
      const name = readPartName(readList(tuple, 5));
      const bytes = readBytes(tuple[4], 0, name.part === 0 ? MOST_TABLE_BYTES : PART_BYTES);
      return { type: "snapshotPart", ...name, bytes };
    }
    default:
      throw new Malformed();
  }
}

function readVoteType(value: unknown): VoteType {
  return readInteger(value, CODES.prevote, CODES.precommit) === CODES.prevote ? "prevote" : "precommit";
}

function readRelay(tuple: readonly unknown[], limits: FrameLimits): Relay {
  const [type, height, round] = [readVoteType(tuple[1]), readInteger(tuple[2], 1), readInteger(tuple[3])];
  const votes = readList(tuple[4], 1, limits.relayedVotes).map((entry) => {
    const [from, id, signature] = readList(entry, 3);
    return {
      type,
      from: readInteger(from),
      height,
      round,
      id: readIdOrNil(id),
      signature: readBytes(signature, SIGNATURE_BYTES),
    };
  });
  return { type: "relay", voteType: type, height, round, votes };
}

function readStatus(tuple: readonly unknown[], limits: FrameLimits): Status {
  return {
    type: "status",
    from: readInteger(tuple[1]),
    height: readInteger(tuple[2], 1),
    round: readInteger(tuple[3]),
    bulk: readInteger(tuple[4], 0, 1) === 1,
    votes: readList(tuple[5], 0, limits.statusEntries).map((entry) => {
      const [type, round, id, voters] = readList(entry, 4);
      return {
        type: readVoteType(type),
        round: readInteger(round),
        id: readIdOrNil(id),
        voters: readBytes(voters, 0, limits.bitmapBytes),
      };
    }),
    proposals: readList(tuple[6], 0, limits.statusEntries).map((entry) => {
      const [round, id] = readList(entry, 2);
      return { round: readInteger(round), id: readId(id) };
    }),
  };
}

function readTxs(tuple: readonly unknown[]): Txs {
  return {
    type: "txs",
    from: readInteger(tuple[1]),
    bundles: readList(tuple[2], 0, MOST_PASSED_ON).map((bundle) => readBytes(bundle, 0, LIMITS.blockBytes)),
    withdrawals: readList(tuple[3], 0, MOST_PASSED_ON).map((secret) => readBytes(secret, WITHDRAWAL_BYTES)),
  };
}

function readSnapshotOffer(tuple: readonly unknown[]): SnapshotOffer {
  const snapshots = readList(tuple[2], 1, MOST_OFFERED_SNAPSHOTS).map((entry) => {
    const [height, size, digest] = readList(entry, 3);
    return { height: readInteger(height, 1), size: readInteger(size, 1, MOST_SNAPSHOT_BYTES), digest: readId(digest) };
  });
  return { type: "snapshotOffer", from: readInteger(tuple[1]), snapshots };
}

function readPartName(tuple: readonly unknown[]): Pick<SnapshotPart, "from" | "height" | "part"> {
  return { from: readInteger(tuple[1]), height: readInteger(tuple[2], 1), part: readInteger(tuple[3]) };
}

function readCommits(tuple: readonly unknown[], limits: FrameLimits): Commits {
  const entries = readList(tuple[4], 0, MOST_COMMITS);
  if (entries.length > 1) checkBatchSize(entries);
  return {
    type: "commits",
    from: readInteger(tuple[1]),
    oldest: readInteger(tuple[2]),
    latest: readInteger(tuple[3]),
    commits: entries.map((entry) => readCommit(entry, limits)),
  };
}

/** Comes before the commits are read, because reading them copies their blocks. */
function checkBatchSize(entries: readonly unknown[]): void {
  let [blockBytes, certificateBytes] = [0, 0];
  for (const entry of entries) {
    const [, , , block, certificate] = readList(entry, 5);
    blockBytes += readView(block, 0, BATCH_BYTES).length;
    certificateBytes += readView(certificate, 0, Infinity).length;
  }
  if (blockBytes > BATCH_BYTES || certificateBytes > BATCH_SIGNATURES * CERTIFICATE_ENTRY_BYTES) throw new Malformed();
}

export function commitFromTuple(value: unknown): Commit {
  return readCommit(value, ANY_CLUSTER);
}

function readCommit(value: unknown, limits: FrameLimits): Commit {
  const [height, round, id, block, packed] = readList(value, 5);
  const certificate = readBytes(packed, 0, limits.certificateEntries * CERTIFICATE_ENTRY_BYTES);
  if (certificate.length % CERTIFICATE_ENTRY_BYTES !== 0) throw new Malformed();
  return {
    height: readInteger(height, 1),
    round: readInteger(round),
    id: readId(id),
    block: readBytes(block, 0, LIMITS.blockBytes),
    certificate,
  };
}
