import { LIMITS } from "../../base/limits.js";
import { Codec } from "../../wire/codec.js";
import type { Commits, SignedVote, WireMessage } from "../../wire/messages.js";
import { packCertificate } from "../../wire/signing.js";
import { tableOf } from "../../wire/snapshot-parts.js";
import type { Strategy } from "../strategy.js";

/**
 * Sends one forgery ahead of each honest vote, taking the kinds in turn, and answers every catch-up request with
 * a gap, a false certificate or a false block. It also offers a false snapshot, newer than any true one, and gives
 * false parts of the true ones.
 */
export const forge: Strategy = ({ self, committee, correct, random, sign, hash, codec, transport, sendFrame }) => {
  const nodes = committee.powers.length;
  const otherChain = new Codec(hash(random.bytes(8)), nodes);
  const asEveryone = (vote: SignedVote) => [...committee.powers.keys()].map((from) => ({ ...vote, from }));
  const lie = (vote: SignedVote) => sign(vote.height, { ...vote, id: hash(vote.signature) }) as SignedVote;

  const forgeries: ((vote: SignedVote) => Uint8Array)[] = [
    (vote) => codec.encode({ ...vote, signature: random.bytes(64) }),
    (vote) => codec.encode({ ...lie(vote), from: random.pick(correct) }),
    (vote) => codec.encode({ ...vote, from: nodes }),
    (vote) => otherChain.encode(vote),
    (vote) => codec.encode(vote).subarray(0, random.below(64)),
    () => random.bytes(128),
    (vote) =>
      codec.encode({
        type: "relay",
        voteType: vote.type,
        height: vote.height,
        round: vote.round,
        votes: asEveryone(lie(vote)),
      }),
    ({ height, round, signature }) => {
      const proposal = {
        type: "proposal",
        from: committee.proposer(height + 1, round),
        round,
        validRound: -1,
      } as const;
      return codec.encode(sign(height + 1, { ...proposal, id: hash(signature) }, signature));
    },
  ];

  function falsifyCommits(reply: Commits): Commits {
    const [first, ...rest] = reply.commits;
    if (!first) return reply;
    const block = random.bytes(100);
    const vote = sign(first.height, { type: "precommit", from: self, round: 0, id: hash(block) }) as SignedVote;
    const commits = random.pick([
      rest,
      [{ ...first, block }, ...rest],
      [{ ...first, block, round: 0, id: hash(block), certificate: packCertificate(asEveryone(vote)) }],
      [{ ...first, block, round: 0, id: hash(block), certificate: packCertificate(Array(nodes).fill(vote)) }],
    ]);
    return { ...reply, latest: LIMITS.height, commits };
  }

  // Every forger makes the same one, so that together they can vouch for it.
  const falseSnapshot = Buffer.alloc(200, 1);
  const falseTable = tableOf(falseSnapshot, hash);
  const falseName = { height: LIMITS.height - 1, size: falseSnapshot.length, digest: hash(falseTable) };

  function falsify(message: WireMessage): WireMessage {
    if (message.type === "commits") return falsifyCommits(message);
    if (message.type === "snapshotOffer") return { ...message, snapshots: [...message.snapshots.slice(-1), falseName] };
    if (message.type !== "snapshotPart") return message;
    if (message.height === falseName.height)
      return { ...message, bytes: message.part === 0 ? falseTable : falseSnapshot };
    // A true table keeps this node among those that are asked.
    return message.part === 0 ? message : { ...message, bytes: message.bytes.map((byte) => byte ^ 1) };
  }

  let forged = 0;
  return {
    send(to, message) {
      if (message.type === "prevote" || message.type === "precommit") {
        // An oversized frame goes out only now and then, because each costs megabytes.
        if (forged % 1000 === 0) sendFrame([random.pick(correct)], new Uint8Array(LIMITS.frameBytes + 1));
        const forgery = forgeries[forged++ % forgeries.length];
        if (forgery) sendFrame(to, forgery(message));
      }
      transport.send(to, falsify(message));
    },
  };
};
