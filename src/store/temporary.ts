import { randomUUID } from "node:crypto";
import { closeSync, ftruncateSync, openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { FileKind, NodeFiles } from "./node-files.js";
import { KEPT_SNAPSHOTS } from "./store.js";

const MOST_SEGMENTS = 4;
/** Each kind has one to spare, since a new file is written before an old one goes. */
const SLOT_KINDS: readonly FileKind[] = [
  ...Array<FileKind>(MOST_SEGMENTS + 1).fill("log"),
  ...Array<FileKind>(KEPT_SNAPSHOTS + 1).fill("snapshot"),
];
const FREE = 0;

/** One node's temporary files, as plain data that any thread of this process can use. */
export interface TemporarySlots {
  readonly fds: readonly number[];
  /** What each file holds. It is shared memory, so that it outlives the node's thread. */
  readonly heights: Int32Array;
}

/**
 * Opens empty files that have no name, so that the system frees them however the process ends, with no need of a
 * signal handler. A file that a node's thread opened would close with that thread, so all are opened here, and used again.
 */
export function openTemporarySlots(nodes: number): TemporarySlots[] {
  const fds: number[] = [];
  const { length } = SLOT_KINDS;
  try {
    while (fds.length < nodes * length) {
      const path = join(tmpdir(), `fast-tendermint-${randomUUID()}.log`);
      fds.push(openSync(path, "wx+", 0o600));
      unlinkSync(path);
    }
  } catch (error) {
    for (const fd of fds) closeSync(fd);
    throw error;
  }
  return Array.from({ length: nodes }, (_, node) => {
    const heights = new Int32Array(new SharedArrayBuffer(length * Int32Array.BYTES_PER_ELEMENT));
    // The first file is the segment that starts at height 1.
    heights[0] = 1;
    return { fds: fds.slice(node * length, (node + 1) * length), heights };
  });
}

export function closeTemporarySlots(slots: readonly TemporarySlots[]): void {
  for (const fd of slots.flatMap(({ fds }) => fds)) closeSync(fd);
}

export class TemporaryFiles implements NodeFiles {
  readonly mostSegments = MOST_SEGMENTS;

  constructor(private readonly slots: TemporarySlots) {}

  heights(kind: FileKind): number[] {
    return [...this.slots.heights]
      .filter((height, slot) => height !== FREE && SLOT_KINDS[slot] === kind)
      .sort((a, b) => a - b);
  }

  file(kind: FileKind, height: number): number {
    return this.find(kind, height).fd;
  }

  create(kind: FileKind, height: number, fill: (file: number) => void): void {
    const { slot, fd } = this.find(kind, FREE);
    ftruncateSync(fd, 0);
    fill(fd);
    this.slots.heights[slot] = height;
  }

  remove(kind: FileKind, height: number): void {
    const { slot, fd } = this.find(kind, height);
    this.slots.heights[slot] = FREE;
    ftruncateSync(fd, 0);
  }

  private find(kind: FileKind, height: number): { slot: number; fd: number } {
    const slot = this.slots.heights.findIndex((held, index) => held === height && SLOT_KINDS[index] === kind);
    const fd = this.slots.fds[slot];
    if (fd === undefined) throw new Error(`there is no temporary ${kind} file for height ${height}`);
    return { slot, fd };
  }
}
