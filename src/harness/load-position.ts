import type { AppBlock } from "../app/application.js";
import type { ChainFollower } from "../app/guard.js";
import { asBuffer } from "../crypto/backend.js";

const MARK = Buffer.from("fast-tendermint next index");
const INDEX_BYTES = 6;

/**
 * The index of `generate` that follows the chain's last block. Like the application's state, it follows from all the
 * blocks so far, so it is kept at the end of the application's snapshot.
 */
export class LoadPosition implements ChainFollower {
  next = 0;
  /** Whether the application has a `generate`. The snapshots of others are left as they are. */
  inUse = false;
  /** Proposers that fill their own blocks replace this, since they may leave indexes out. */
  indexAfter = (block: AppBlock) => this.next + block.txCount;

  follow(block: AppBlock): void {
    this.next = this.indexAfter(block);
  }

  addTo(snapshot: Uint8Array): Uint8Array {
    if (!this.inUse) return snapshot;
    const index = Buffer.alloc(INDEX_BYTES);
    index.writeUIntBE(this.next, 0, INDEX_BYTES);
    return Buffer.concat([snapshot, index, MARK]);
  }

  takeFrom(snapshot: Uint8Array): Uint8Array {
    const bytes = asBuffer(snapshot);
    const end = bytes.length - MARK.length - INDEX_BYTES;
    if (end < 0 || !MARK.equals(bytes.subarray(-MARK.length))) return snapshot;
    this.next = bytes.readUIntBE(end, INDEX_BYTES);
    return snapshot.subarray(0, end);
  }
}
