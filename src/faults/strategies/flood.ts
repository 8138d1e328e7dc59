import { LIMITS } from "../../base/limits.js";
import { encodeBlock, ZERO_HASH } from "../../wire/block.js";
import type { Strategy } from "../strategy.js";

const BURST = 40;
const PAUSE_MS = 10;

/** Behaves well, and also sends every node 4,000 validly signed messages a second, for rounds and heights near and far. */
export const flood: Strategy = ({ self, committee, correct, position, clock, random, sign, hash, transport }) => {
  const ahead = (base: number) => Math.min(base + random.below(random.pick([3, 30, 10_000, 2 ** 30])), LIMITS.height);
  const header = { height: 1, proposer: self, timeMs: 0, parent: ZERO_HASH, stateHash: ZERO_HASH, early: false };
  const block = encodeBlock(header, [random.bytes(4096)]);
  const blockId = hash(block);
  let sent = 0;

  function burst(): void {
    for (let left = BURST; left > 0; left--) {
      const [height, round] = [ahead(position.height), ahead(position.round + 1)];
      const id = (sent++).toString(16).padStart(64, "0");
      const message =
        committee.proposer(height, round) === self
          ? sign(height, { type: "proposal", from: self, round, id: blockId, validRound: -1 }, block)
          : sign(height, { type: random.pick(committee.protocol.votes), from: self, round, id });
      transport.send(correct, message);
    }
    transport.send(correct, { type: "status", from: self, height: 1, round: 0, bulk: true, votes: [], proposals: [] });
    clock.after(PAUSE_MS, burst);
  }

  return { start: burst };
};
