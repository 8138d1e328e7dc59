import { LIMITS } from "../../base/limits.js";
import type { ValueId } from "../../consensus/types.js";
import { Block, writeHeader } from "../../wire/block.js";
import type { SnapshotName } from "../../wire/messages.js";
import { lastPartOf } from "../../wire/snapshot-parts.js";
import type { Strategy } from "../strategy.js";
import { largestBlock } from "./stuff.js";

const PAUSE_MS = 5;

/**
 * Proposes one block of 4 MiB to all but one node, which must fetch it from the others, and then keeps asking every
 * correct node for it. It also asks for all that they hold of the current height, for each decided block, as a node
 * that is catching up would, and for the parts of each snapshot that it is offered. Otherwise it is silent.
 */
export const leech: Strategy = ({ self, correct, position, clock, hash, transport }) => {
  let large: { height: number; id: ValueId } | undefined;
  let catchUpHeight = 1;
  let offered: SnapshotName | undefined;
  let asks = 0;

  function ask(): void {
    // The rounds take turns, so that each status looks like progress beside the last.
    const round = position.round + (asks++ % 2);
    const heights = new Set([large?.height ?? 1, catchUpHeight, position.height]);
    for (const height of heights)
      transport.send(correct, { type: "status", from: self, height, round, bulk: true, votes: [], proposals: [] });
    if (offered) {
      const part = asks % (1 + lastPartOf(offered.size));
      transport.send(correct, { type: "snapshotRequest", from: self, height: offered.height, part });
    }
    catchUpHeight = catchUpHeight < position.height ? catchUpHeight + 1 : 1;
    clock.after(PAUSE_MS, ask);
  }

  return {
    start: ask,
    received(message) {
      if (message.type === "snapshotOffer") offered = message.snapshots.at(-1);
    },
    editBlock(bytes) {
      const header = Block.parse(bytes);
      if (large || !header) return bytes;
      const block = largestBlock(1, LIMITS.blockBytes);
      writeHeader(block, header);
      large = { height: header.height, id: hash(block) };
      return block;
    },
    send(to, message, priority) {
      if ("signature" in message && message.from === self && message.id === large?.id && priority !== "repair")
        transport.send(
          to.filter((node) => node !== correct.at(-1)),
          message,
        );
    },
  };
};
