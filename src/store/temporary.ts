import { randomUUID } from "node:crypto";
import { closeSync, ftruncateSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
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

const TABLE_BYTES = SLOT_KINDS.length * Int32Array.BYTES_PER_ELEMENT;

/** One node's temporary files, as plain data that any thread can use, or a process that inherits them. */
export interface TemporarySlots {
  /** One for each slot, and then the table of what each slot holds, which must outlive the node's thread or process. */
  readonly fds: readonly number[];
}

/**
 * Opens empty files that have no name, so that the system frees them however the process ends, with no need of a
 * signal handler. A file that a node's thread opened would close with that thread, so all are opened here, and used again.
 */
export function openTemporarySlots(nodes: number): TemporarySlots[] {
  const fds: number[] = [];
  const length = SLOT_KINDS.length + 1;
  try {
    while (fds.length < nodes * length) {
      const path = join(tmpdir(), `fast-tendermint-${randomUUID()}.log`);
      fds.push(openSync(path, "wx+", 0o600));
      unlinkSync(path);
    }
    // The first file is the segment that starts at height 1.
    for (let table = length - 1; table < fds.length; table += length) writeHeight(fds[table] ?? -1, 0, 1);
  } catch (error) {
    for (const fd of fds) closeSync(fd);
    throw error;
  }
  return Array.from({ length: nodes }, (_, node) => ({ fds: fds.slice(node * length, (node + 1) * length) }));
}

function writeHeight(table: number, slot: number, height: number): void {
  const { BYTES_PER_ELEMENT } = Int32Array;
  writeSync(table, Int32Array.of(height), 0, BYTES_PER_ELEMENT, slot * BYTES_PER_ELEMENT);
}

export function closeTemporarySlots(slots: readonly TemporarySlots[]): void {
  for (const fd of slots.flatMap(({ fds }) => fds)) closeSync(fd);
}

export class TemporaryFiles implements NodeFiles {
  readonly mostSegments = MOST_SEGMENTS;

  private readonly table: number;
  private readonly slotHeights = new Int32Array(SLOT_KINDS.length);

  constructor(private readonly slots: TemporarySlots) {
    this.table = slots.fds.at(-1) ?? -1;
    readSync(this.table, this.slotHeights, 0, TABLE_BYTES, 0);
  }

  heights(kind: FileKind): number[] {
    return [...this.slotHeights]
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
    this.setHeight(slot, height);
  }

  remove(kind: FileKind, height: number): void {
    const { slot, fd } = this.find(kind, height);
    this.setHeight(slot, FREE);
    ftruncateSync(fd, 0);
  }

  private setHeight(slot: number, height: number): void {
    writeHeight(this.table, slot, height);
    this.slotHeights[slot] = height;
  }

  private find(kind: FileKind, height: number): { slot: number; fd: number } {
    const slot = this.slotHeights.findIndex((held, index) => held === height && SLOT_KINDS[index] === kind);
    const fd = this.slots.fds[slot];
    if (fd === undefined) throw new Error(`there is no temporary ${kind} file for height ${height}`);
    return { slot, fd };
  }
}
