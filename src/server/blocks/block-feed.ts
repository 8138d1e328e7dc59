import { setImmediate as nextTurn } from "node:timers/promises";
import type { NodeView } from "../node-view.js";
import type { BlockReader, DecidedBlock } from "./block-reader.js";
import { Follower } from "./follower.js";

type Listener = (block: DecidedBlock) => void | Promise<void>;

/** Hands out each block that a node applies from now on, in order. Blocks that a snapshot skips are left out. */
export class BlockFeed extends Follower {
  private readonly listeners: Listener[] = [];

  constructor(
    node: NodeView,
    private readonly reader: BlockReader,
  ) {
    super(node);
    node.on("decided", (height) => {
      if (this.height < 0) this.height = height;
      this.wake();
    });
  }

  /** The next block waits for the listener. */
  onBlock(listener: Listener): void {
    this.listeners.push(listener);
  }

  protected async step(): Promise<void> {
    const from = Math.max(this.height + 1, this.node.oldest);
    const blocks = await this.reader.from(from, this.node.height);
    if (blocks.length === 0) this.height = Math.min(from, this.node.height);
    for (const block of blocks) {
      this.height = block.height;
      for (const listener of this.listeners) await listener(block);
      // Sockets are written between blocks, or a burst would make every subscriber look slow.
      if (blocks.length > 1) await nextTurn();
    }
  }
}
