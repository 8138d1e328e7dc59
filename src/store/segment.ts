import type { Commit } from "../wire/messages.js";
import { Log, type LogFile, type LogMode } from "./log.js";
import { readHeight, readSegmentStart, type SegmentStart } from "./records.js";

const MOST_INDEXED = 4096;

/** One file of a node's log, which holds the heights from `first` on. Its methods throw `DamagedLog`. */
export class Segment {
  readonly log: Log;
  /** Absent from the segment that starts at height 1. */
  readonly start: SegmentStart | undefined;
  /** Where the records of height `first` begin. */
  readonly firstOffset: number;
  /** `index[i]` is where height `first + i * stride` starts. The stride doubles, so that memory stays flat. */
  private index: number[];
  private stride = 1;
  /** Where the last read ended, because reads come in runs. */
  private cursor: { height: number; offset: number };

  constructor(
    file: LogFile,
    readonly first: number,
    mode: LogMode,
  ) {
    this.log = new Log(file, mode);
    try {
      const { start, end } = first === 1 ? { start: undefined, end: 0 } : readSegmentStart(this.log, first);
      this.start = start;
      this.firstOffset = end;
    } catch (error) {
      this.log.close();
      throw error;
    }
    this.index = [this.firstOffset];
    this.cursor = { height: first, offset: this.firstOffset };
  }

  /** An offset in this file, as a count of all the bytes that the node's log has ever had. */
  position(offset: number): number {
    return (this.start?.bytesBefore ?? 0) + offset;
  }

  commit(height: number): Commit | undefined {
    const { commit, end } = readHeight(this.log, this.offsetOf(height), height);
    if (commit) this.cursor = { height: height + 1, offset: end };
    return commit;
  }

  /** Notes where a height starts. */
  reached(height: number, offset: number): void {
    if (height !== this.nextToIndex) return;
    this.index.push(offset);
    if (this.index.length <= MOST_INDEXED) return;
    this.index = this.index.filter((_, entry) => entry % 2 === 0);
    this.stride *= 2;
  }

  private get nextToIndex(): number {
    return this.first + this.index.length * this.stride;
  }

  private offsetOf(height: number): number {
    if (this.cursor.height === height) return this.cursor.offset;
    // An older segment is not read when the node starts, so its index is made as far as it is needed.
    for (let next = this.nextToIndex; next <= height; next = this.nextToIndex)
      this.reached(next, this.log.seek(this.index.at(-1) ?? 0, next));
    return this.log.seek(this.index[Math.floor((height - this.first) / this.stride)] ?? 0, height);
  }
}
