import { LIMITS } from "../../base/limits.js";
import { toHex } from "../../crypto/backend.js";
import { heightsAhead } from "../../replica/inbox/inbox.js";
import { ROUNDS_AHEAD } from "../../replica/inbox/sender-limits.js";
import { Bundle, MOST_MEMBERS, NONCE_BYTES } from "../../wire/bundle.js";
import { frameLimits } from "../../wire/frame-limits.js";
import type { Relay, SignedVote, WireMessage } from "../../wire/messages.js";
import { packCertificate } from "../../wire/signing.js";
import { FOREIGN_FRAMES } from "../foreign-frames.js";
import type { Strategy } from "../strategy.js";

const PAUSE_MS = 10;
/** It keeps a slow uplink busy, and no more. Frames in a longer queue would arrive stale, and wait in its own memory. */
const BACKLOG_MS = 200;
const RELAYS_IN_A_BURST = 4;
/** Frames of megabytes go out at this pace, which is about what a link of a gigabit carries to five peers. */
const BURSTS_BETWEEN_LARGE_FRAMES = 16;
/** It keeps quiet before each large frame, so that its budgets refill and that frame is looked at. */
const QUIET_BURSTS = 2;
const SMALL_FRAME_BYTES = 2 ** 14;
/** A relay is signed for this far ahead, so that it can be sent again until the cluster gets there. */
const HEIGHTS_AHEAD = 8;
/** The fewest bytes whose length msgpack writes in 32 bits, as it does a full block's. */
const STAND_IN_BYTES = 2 ** 16;

/**
 * Sends what costs most to check, and nothing of use: relays of its own votes with forged ones that claim a certificate
 * for each, frames that are slow to decode, junk transactions, votes for every height and round that a node admits, and the
 * largest blocks, as proposals ahead of time and under false certificates.
 */
export const exhaust: Strategy = (adversary) => {
  const { self, committee, correct, colluders, position, clock, random, sign, hash, codec, sendFrame } = adversary;
  const nodes = committee.powers.length;
  const block = Buffer.alloc(LIMITS.blockBytes, 1);
  block.writeUInt16BE(self, 4);
  const blockId = hash(block);
  const standIn = block.subarray(0, STAND_IN_BYTES);
  const largeFrame = Buffer.alloc(LIMITS.frameBytes);
  let relay = { height: 0, frame: new Uint8Array(0) };
  let bursts = 0;
  let votedHeight = 0;

  /** A real signature of another message, so that it is refused only at the end of a verification. */
  const forged = (vote: SignedVote, from: number) => ({ ...vote, from });
  const ownVote = (height: number, id: string) =>
    sign(height, { type: "precommit", from: self, round: 0, id }) as SignedVote;

  const goodFrame = Buffer.from(codec.encode(ownVote(1, blockId)));
  const foreignFrame = (size: number) => random.pick(Object.values(FOREIGN_FRAMES))(size, goodFrame);

  /**
   * Encodes a message that holds `standIn`, with `block` in its place. All such frames use one buffer, because this
   * node's garbage would count in the memory of the process that it shares with its victims.
   */
  function encodeWithBlock(message: WireMessage): Uint8Array {
    const small = Buffer.from(codec.encode(message));
    const start = small.indexOf(standIn);
    small.copy(largeFrame, 0, 0, start);
    largeFrame.writeUInt32BE(block.length, start - 4);
    const end = start + block.copy(largeFrame, start);
    return largeFrame.subarray(0, end + small.copy(largeFrame, end, start + standIn.length));
  }

  function costlyRelay(height: number): Relay {
    const claimed = correct.slice(0, colluders.length + 1);
    const values = Math.max(1, Math.floor(Math.min(frameLimits(nodes).relayedVotes, 256) / (1 + claimed.length)));
    const own = Array.from({ length: values }, (_, index) => ownVote(height, index.toString(16).padStart(64, "0")));
    const votes = [...own, ...own.flatMap((vote) => claimed.map((from) => forged(vote, from)))];
    return { type: "relay", voteType: "precommit", height, round: 0, votes };
  }

  function ownProposalAhead(id: string): Uint8Array {
    const turns = Array.from({ length: 16 }, (_, ahead) => position.height + 1 + ahead).flatMap((height) =>
      [1, 2].filter((round) => committee.proposer(height, round) === self).map((round) => ({ height, round })),
    );
    const { height, round } = turns.length > 0 ? random.pick(turns) : position;
    return encodeWithBlock(sign(height, { type: "proposal", from: self, round, id, validRound: -1 }, standIn));
  }

  function falseCommit(): Uint8Array {
    const { height } = position;
    const vote = ownVote(height, blockId);
    const certificate = packCertificate([vote, ...correct.map((from) => forged(vote, from))]);
    const commits = [{ height, round: 0, id: blockId, block: standIn, certificate }];
    return encodeWithBlock({ type: "commits", from: self, oldest: 1, latest: height, commits });
  }

  /** Each is new and within the limits, so it is verified and kept at no charge. */
  function sendAllowedVotes(): void {
    const lastHeight = position.height + heightsAhead(nodes);
    for (votedHeight = Math.max(votedHeight, position.height - 1); votedHeight < lastHeight; ) {
      votedHeight++;
      for (let round = 0; round <= ROUNDS_AHEAD; round++) {
        const vote = { type: "precommit", from: self, round, id: round === 0 ? blockId : null } as const;
        sendFrame(correct, codec.encode(sign(votedHeight, vote)));
        if (round > 0) sendFrame(correct, codec.encode(sign(votedHeight, { ...vote, id: blockId })));
      }
    }
  }

  /** Bundles that no correct client has sent, of an epoch that is far off. */
  function junkTxs(): Uint8Array {
    const bundle = Bundle.create(
      toHex(random.bytes(NONCE_BYTES)),
      2 ** 40,
      Array(MOST_MEMBERS).fill(Buffer.from("junk")),
    );
    return codec.encode({ type: "txs", from: self, bundles: [bundle.bytes], withdrawals: [] });
  }

  const largeFrames = [
    () => ownProposalAhead(blockId),
    () => ownProposalAhead(hash(random.bytes(8))),
    falseCommit,
    () => foreignFrame(LIMITS.frameBytes),
  ];

  function burst(): void {
    if (relay.height < position.height) {
      const height = position.height + HEIGHTS_AHEAD;
      relay = { height, frame: Buffer.from(codec.encode(costlyRelay(height))) };
    }
    const phase = bursts % BURSTS_BETWEEN_LARGE_FRAMES;
    const large = phase === 0 && largeFrames[(bursts / BURSTS_BETWEEN_LARGE_FRAMES) % largeFrames.length]?.();
    if (phase === 0) sendAllowedVotes();
    if (large) sendFrame(correct, large);
    if (phase < BURSTS_BETWEEN_LARGE_FRAMES - QUIET_BURSTS) {
      for (let left = RELAYS_IN_A_BURST; left > 0; left--) sendFrame(correct, relay.frame);
      sendFrame(correct, foreignFrame(SMALL_FRAME_BYTES));
      sendFrame(correct, junkTxs());
    }
    bursts++;
    clock.after(Math.max(PAUSE_MS, adversary.uplinkFreeMs() - clock.now() - BACKLOG_MS), burst);
  }

  return { start: burst, send() {} };
};
