import type { Commit } from "../wire/messages.js";
import { firstNeeded, KEPT_SNAPSHOTS, type Retention, type Snapshot, type Store } from "./store.js";

export const WINDOW_HEIGHTS = 1024;

/** An entry is: round (4), certificate length (4), block length (4), id (32), certificate, block. */
const HEAD_BYTES = 44;

/**
 * The newest blocks, up to a count and a size, for peers that have fallen a little behind.
 * They are copied into buffers that are used again, because garbage that has lived this long is collected late.
 */
export class MemoryStore implements Store {
  readonly durable = false;
  oldest = 1;
  latest = 0;
  readonly stateHash = undefined;
  snapshots: readonly Snapshot[] = [];
  private readonly ring = new Array<Buffer | undefined>(WINDOW_HEIGHTS).fill(undefined);
  private bytes = 0;

  constructor(private readonly mostBytes: number) {}

  commit(height: number): Commit | undefined {
    const held = height >= this.oldest && height <= this.latest ? this.ring[height % WINDOW_HEIGHTS] : undefined;
    if (!held) return undefined;
    const entry = Buffer.from(held);
    const blockStart = HEAD_BYTES + entry.readUInt32BE(4);
    return {
      height,
      round: entry.readUInt32BE(0),
      id: entry.toString("hex", 12, HEAD_BYTES),
      block: entry.subarray(blockStart, blockStart + entry.readUInt32BE(8)),
      certificate: entry.subarray(HEAD_BYTES, blockStart),
    };
  }

  saveCommit({ height, round, id, block, certificate }: Commit): void {
    const entry = this.makeRoom(height, HEAD_BYTES + certificate.length + block.length);
    entry.writeUInt32BE(round, 0);
    entry.writeUInt32BE(certificate.length, 4);
    entry.writeUInt32BE(block.length, 8);
    entry.write(id, 12, "hex");
    entry.set(certificate, HEAD_BYTES);
    entry.set(block, HEAD_BYTES + certificate.length);
    this.ring[height % WINDOW_HEIGHTS] = entry;
    this.bytes += entry.length;
    this.latest = height;
  }

  snapshotBytes(height: number): Uint8Array | undefined {
    return this.snapshots.find((snapshot) => snapshot.height === height)?.bytes;
  }

  saveSnapshot(snapshot: Snapshot, retention: Retention): void {
    this.snapshots = [...this.snapshots, snapshot].slice(-KEPT_SNAPSHOTS);
    if (retention.blocks === undefined) return;
    for (const keepFrom = firstNeeded(this, retention); this.oldest < keepFrom; ) this.dropOldest();
  }

  jumpTo(snapshot: Snapshot): void {
    while (this.oldest <= this.latest) this.dropOldest();
    this.snapshots = [snapshot];
    this.latest = snapshot.height;
    this.oldest = snapshot.height + 1;
  }

  signing(): undefined {}
  saveSigning(): void {}
  earlyProposal(): undefined {}
  saveEarlyProposal(): void {}
  sync(): void {}

  private makeRoom(height: number, size: number): Buffer {
    let freed: Buffer | undefined;
    while (this.oldest < height && (this.bytes + size > this.mostBytes || height - this.oldest >= WINDOW_HEIGHTS))
      freed = this.dropOldest();
    return freed && freed.length >= size && freed.length <= 2 * size ? freed : Buffer.allocUnsafeSlow(size);
  }

  private dropOldest(): Buffer | undefined {
    const entry = this.ring[this.oldest % WINDOW_HEIGHTS];
    this.bytes -= entry?.length ?? 0;
    this.ring[this.oldest++ % WINDOW_HEIGHTS] = undefined;
    return entry;
  }
}
