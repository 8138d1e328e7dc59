import type { Commit } from "../wire/messages.js";
import type { Store } from "./store.js";

export const WINDOW_HEIGHTS = 1024;

/** The newest blocks, up to a count and a size, for peers that have fallen a little behind. */
export class MemoryStore implements Store {
  readonly durable = false;
  oldest = 1;
  latest = 0;
  private readonly ring = new Array<Commit | undefined>(WINDOW_HEIGHTS);
  private bytes = 0;

  constructor(private readonly mostBytes: number) {}

  commit(height: number): Commit | undefined {
    return height >= this.oldest && height <= this.latest ? this.ring[height % WINDOW_HEIGHTS] : undefined;
  }

  saveCommit(commit: Commit): void {
    this.bytes += sizeOf(commit);
    while (
      this.oldest <= this.latest &&
      (this.bytes > this.mostBytes || commit.height - this.oldest >= WINDOW_HEIGHTS)
    ) {
      this.bytes -= sizeOf(this.commit(this.oldest));
      this.ring[this.oldest++ % WINDOW_HEIGHTS] = undefined;
    }
    this.latest = commit.height;
    this.ring[commit.height % WINDOW_HEIGHTS] = commit;
  }

  signing(): undefined {}
  saveSigning(): void {}
  sync(): void {}
}

function sizeOf(commit: Commit | undefined): number {
  return commit ? commit.block.length + commit.certificate.length : 0;
}
