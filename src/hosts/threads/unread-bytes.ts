import type { NodeId } from "../../consensus/types.js";

/** Twice what a peer may send of transactions at once. */
export const MOST_UNREAD_BYTES = 2 ** 24;
/** A message counts as this much more, so that small ones are bounded in number. */
const MESSAGE_BYTES = 2 ** 10;

interface Entry {
  readonly batch: number;
  readonly peer: NodeId;
  readonly bytes: number;
}

/**
 * What each peer has sent that lies in the port from an inbox to its validator. A port takes any amount, and is not read
 * while the validator replays its store or applies a block.
 */
export class UnreadBytes {
  private readonly entries: Entry[] = [];
  private readonly byPeer = new Map<NodeId, number>();
  private posted: number;

  /** `batchesRead` is counted by the validator, in a 32-bit word that wraps. */
  constructor(private readonly batchesRead: () => number) {
    this.posted = batchesRead();
  }

  hasRoom(peer: NodeId): boolean {
    const read = this.batchesRead();
    const firstUnread = this.entries.findIndex(({ batch }) => ((batch - read) | 0) > 0);
    for (const entry of this.entries.splice(0, firstUnread < 0 ? Infinity : firstUnread))
      this.change(entry.peer, -entry.bytes);
    return (this.byPeer.get(peer) ?? 0) < MOST_UNREAD_BYTES;
  }

  /** The message goes with the next batch. */
  add(peer: NodeId, frameBytes: number): void {
    const bytes = frameBytes + MESSAGE_BYTES;
    this.entries.push({ batch: this.posted + 1, peer, bytes });
    this.change(peer, bytes);
  }

  batchPosted(): void {
    this.posted++;
  }

  private change(peer: NodeId, bytes: number): void {
    this.byPeer.set(peer, (this.byPeer.get(peer) ?? 0) + bytes);
  }
}
