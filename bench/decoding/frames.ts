/** The frames that cost most to decode, honest and hostile. */

import { LIMITS } from "../../src/base/limits.js";
import { FOREIGN_FRAMES } from "../../src/faults/foreign-frames.js";
import { BATCH_BYTES, BATCH_SIGNATURES, frameLimits, MOST_COMMITS } from "../../src/wire/frame-limits.js";
import type { Commits, Relay, Status, WireMessage } from "../../src/wire/messages.js";
import { pack } from "../../src/wire/msgpack.js";
import { CERTIFICATE_ENTRY_BYTES } from "../../src/wire/signing.js";
import { mostElements, toTuple } from "../../src/wire/tuples.js";

export const CHAIN = "ab".repeat(32);
const TAG = 0xabababa;
/** Large enough to take the widest encoding. */
const LARGE = 2 ** 30;

const idOf = (index: number) => index.toString(16).padStart(64, "0");
const listOf = <T>(length: number, make: (index: number) => T) => Array.from({ length }, (_, index) => make(index));

export function frameOf(message: WireMessage): Buffer {
  return Buffer.from(pack([TAG, toTuple(message)]));
}

export function relayOf(votes: number, nodes: number): Relay {
  const step = { height: LARGE, round: LARGE };
  const signature = Buffer.alloc(64, 1);
  return {
    type: "relay",
    voteType: "precommit",
    ...step,
    votes: listOf(votes, (index) => ({ type: "precommit", ...step, from: index % nodes, id: idOf(index), signature })),
  };
}

export function statusOf(votes: number, proposals: number, bitmapBytes: number): Status {
  const voters = Buffer.alloc(bitmapBytes, 1);
  return {
    type: "status",
    from: 1,
    height: LARGE,
    round: LARGE,
    bulk: true,
    votes: listOf(votes, (index) => ({ type: "precommit", round: LARGE, id: idOf(index), voters })),
    proposals: listOf(proposals, (index) => ({ round: LARGE, id: idOf(index) })),
  };
}

export function commitsOf(count: number, blockBytes: number, signatures: number): Commits {
  const [block, certificate] = [Buffer.alloc(blockBytes, 1), Buffer.alloc(signatures * CERTIFICATE_ENTRY_BYTES, 1)];
  const commits = listOf(count, (index) => ({ height: 1 + index, round: 0, id: idOf(index), block, certificate }));
  return { type: "commits", from: 1, oldest: 1, latest: LARGE, commits };
}

/** The largest frame that a correct node sends: a full block, with a certificate that every node has signed. */
export function largestHonestFrame(nodes: number): Buffer {
  return frameOf(commitsOf(1, LIMITS.blockBytes, nodes));
}

/** Frames that keep to every limit of this cluster, and reach them. */
export function framesAtTheLimits(nodes: number): Record<string, Buffer> {
  const { relayedVotes, statusEntries, bitmapBytes } = frameLimits(nodes);
  return {
    "the longest relay": frameOf(relayOf(relayedVotes, nodes)),
    "the longest status": frameOf(statusOf(statusEntries, statusEntries, bitmapBytes)),
    "the longest batch": frameOf(commitsOf(MOST_COMMITS, BATCH_BYTES / MOST_COMMITS, BATCH_SIGNATURES / MOST_COMMITS)),
  };
}

/** Frames of about `size` bytes that use what msgpack has and we do not. */
export function foreignFrames(size: number): Record<string, Buffer> {
  const vote = frameOf({ type: "precommit", from: 1, height: 1, round: 0, id: null, signature: Buffer.alloc(64) });
  return Object.fromEntries(Object.entries(FOREIGN_FRAMES).map(([name, make]) => [name, make(size, vote)]));
}

/** Frames of about the largest size that pass the scan of types, and are refused only after the most work. */
export function lateFaults(nodes: number): Record<string, Buffer> {
  const limits = frameLimits(nodes);
  const views = [TAG, [...listOf(mostElements(limits) - 1, () => Buffer.alloc(0)), null]];
  const atTheLimits = {
    relay: relayOf(limits.relayedVotes, nodes),
    status: statusOf(limits.statusEntries, limits.statusEntries, limits.bitmapBytes),
  };
  const batch = toTuple(commitsOf(MOST_COMMITS, BATCH_BYTES / MOST_COMMITS, 1));
  return {
    "as many byte strings as may be": padded(views, views[1] as unknown[], -1),
    "a relay whose last field is padding": paddedInLastEntry(toTuple(atTheLimits.relay), -1),
    "a status whose last field is padding": paddedInLastEntry(toTuple(atTheLimits.status), -1),
    "a batch whose last id is padding": paddedInLastEntry(batch, 2),
    "a batch of three large blocks": frameOf(commitsOf(3, Math.floor(LIMITS.blockBytes / 3), 1)),
  };
}

function paddedInLastEntry(tuple: unknown[], field: number): Buffer {
  const entries = tuple.at(-1) as unknown[][];
  return padded([TAG, tuple], entries.at(-1) ?? [], field);
}

/** Replaces one element of `list`, which is part of `frame`, with as many bytes as still fit. */
function padded(frame: unknown[], list: unknown[], index: number): Buffer {
  list.splice(index, 1, Buffer.alloc(LIMITS.frameBytes - pack(frame).length - 5));
  return Buffer.from(pack(frame));
}
