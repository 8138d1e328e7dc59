import type { BlockFeed } from "../blocks/block-feed.js";
import type { BlockReader } from "../blocks/block-reader.js";
import type { TxIndex } from "../blocks/tx-index.js";
import type { NodeView } from "../node-view.js";
import type { Shapes } from "./shapes.js";

/** What one node's methods work with. */
export interface RpcContext {
  readonly node: NodeView;
  readonly reader: BlockReader;
  readonly feed: BlockFeed;
  readonly index: TxIndex;
  readonly shapes: Shapes;
}

/** A height that a client asked for, or else `latest`. The errors are CometBFT's. */
export function chosenHeight(height: number | undefined, oldest: number, latest: number): number {
  // Just after a jump to a snapshot, a node lacks even its latest block.
  if (height === undefined) return latest === 0 ? 0 : chosenHeight(latest, oldest, latest);
  if (height <= 0) throw new Error(`height must be greater than 0, but got ${height}`);
  if (height > latest)
    throw new Error(`height ${height} must be less than or equal to the current blockchain height ${latest}`);
  if (height < oldest) throw new Error(`height ${height} is not available, lowest height is ${oldest}`);
  return height;
}
