import { setImmediate as nextTurn } from "node:timers/promises";
import type { NodeView } from "../node-view.js";
import type { BlockReader, DecidedBlock } from "./block-reader.js";
import { Follower } from "./follower.js";

/**
 * Sockets are written after this much of blocks, or a burst would make every subscriber look slow. A turn for each small
 * block would be too many: on a busy thread, a feed that had fallen behind would never catch up.
 */
const BYTES_IN_A_TURN = 2 ** 18;

type Listener = (block: DecidedBlock) => void | Promise<void>;

/** The heights `from` to `to`, whose blocks the node does not hold. */
export interface Gap {
  readonly from: number;
  readonly to: number;
}

/** Hands out each block that a node applies from now on, in order. Those that a snapshot skips make a gap. */
export class BlockFeed extends Follower {
  private readonly listeners: Listener[] = [];
  private readonly gapListeners: ((gap: Gap) => void)[] = [];

  /** While `isWanted` is false, blocks are passed over unread. */
  constructor(
    node: NodeView,
    private readonly reader: BlockReader,
    isWanted: () => boolean,
  ) {
    super(node);
    node.on("decided", (height) => {
      if (this.height < 0 || !isWanted()) this.height = height;
      this.wake();
    });
  }

  /** The next block waits for the listener. */
  onBlock(listener: Listener): void {
    this.listeners.push(listener);
  }

  onGap(listener: (gap: Gap) => void): void {
    this.gapListeners.push(listener);
  }

  protected async step(): Promise<void> {
    const from = this.height + 1;
    const blocks = await this.reader.from(from, this.node.height);
    if (blocks.length === 0) {
      this.height = Math.max(from, this.node.oldest - 1);
      for (const listener of this.gapListeners) listener({ from, to: this.height });
    }
    let unwrittenBytes = 0;
    for (const block of blocks) {
      this.height = block.height;
      for (const listener of this.listeners) await listener(block);
      unwrittenBytes += block.memoryBytes;
      if (unwrittenBytes < BYTES_IN_A_TURN) continue;
      unwrittenBytes = 0;
      await nextTurn();
    }
  }
}
