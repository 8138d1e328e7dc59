import type { SnapshotName } from "../../wire/messages.js";

const MOST_REMEMBERED = 256;

/** Compares the correct nodes' snapshots, which a node that is far behind can fetch only if they are the same. */
export class SnapshotDigests {
  private readonly byHeight = new Map<number, string>();

  /** Returns a warning if another node's snapshot of this height differs. */
  taken({ height, digest }: SnapshotName): string | undefined {
    const first = this.byHeight.get(height) ?? digest;
    this.byHeight.set(height, first);
    const [oldest = height] = this.byHeight.keys();
    if (this.byHeight.size > MOST_REMEMBERED) this.byHeight.delete(oldest);
    if (first === digest) return undefined;
    return "the application's snapshots of one height differ between nodes, so a node that falls behind the retained blocks cannot fetch one. Make snapshot return the same bytes on every node.";
  }
}
