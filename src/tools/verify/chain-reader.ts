import { statSync } from "node:fs";
import { GENESIS, linkFault } from "../../replica/chain.js";
import { DamagedLog } from "../../store/log.js";
import { logPath, NamedFiles } from "../../store/node-files.js";
import { type HeightRecords, readHeight, type SegmentStart } from "../../store/records.js";
import { Segment } from "../../store/segment.js";
import { readSnapshotBytes, readSnapshotInfo } from "../../store/snapshot-file.js";
import { Block } from "../../wire/block.js";

/** Reads one node's log from its oldest segment on, a height at a time, and checks that each block follows the last. */
export class ChainReader {
  readonly oldest: number;
  readonly bytes: number;
  head = { height: GENESIS.height, id: GENESIS.id };
  ended = false;
  bytesRead = 0;
  private readonly files: NamedFiles;
  /** The first heights of the segments that are yet to be opened. */
  private readonly unopened: number[];
  private segment: Segment | undefined;
  private offset = 0;
  /** The states before and after the head, where the log records them. */
  private states: { before?: string | undefined; after?: string | undefined } = {};
  private early: HeightRecords["early"];
  /** For the height of each snapshot, the block and the state that the log has there, once it has been read. */
  private readonly snapshots: Map<number, { id: string; stateHash: string | undefined } | undefined>;

  constructor(
    directory: string,
    readonly node: number,
    private readonly syncedBytes: number,
  ) {
    this.files = new NamedFiles(logPath(directory, node));
    const firsts = this.files.heights("log");
    // What a crash left from before a jump is no longer part of the log.
    this.unopened = this.startsWithJump(firsts.at(-1)) ? firsts.slice(-1) : firsts;
    this.oldest = this.unopened[0] ?? 1;
    this.head.height = this.oldest - 1;
    this.bytes = this.unopened.reduce((sum, first) => sum + statSync(this.files.file("log", first)).size, 0);
    this.snapshots = new Map(this.files.heights("snapshot").map((height) => [height, undefined]));
  }

  /** The next height's records, or what is wrong with them. Their `early` proposal is the one made for that height. */
  next(): HeightRecords | string {
    let records: HeightRecords | string;
    try {
      records = this.enterSegment() ?? this.read();
    } catch (error) {
      if (error instanceof DamagedLog) return `its log is damaged: ${error.message}`;
      throw error;
    }
    if (typeof records === "string") return records;
    const { early } = this;
    this.early = records.early;
    return { ...records, early };
  }

  /** Checks the snapshots of the heights that have been read, and that a pruned log has one to start from. */
  snapshotFailure(): { height: number; reason: string } | undefined {
    let canStart = this.oldest === 1;
    for (const [height, logged] of this.snapshots) {
      if (!logged) continue;
      const file = this.files.file("snapshot", height);
      const info = readSnapshotInfo(file, height);
      if (!info || !readSnapshotBytes(file, height)) return { height, reason: "its snapshot is damaged" };
      if (info.id !== logged.id || info.stateHash !== (logged.stateHash ?? info.stateHash))
        return { height, reason: "its snapshot is of another block or state than its log has" };
      if (this.ended && height === this.head.height && this.segment?.first !== height + 1)
        return { height: height + 1, reason: "the log that follows its snapshot is missing" };
      canStart = true;
    }
    return canStart || !this.ended
      ? undefined
      : { height: this.oldest, reason: "its log is pruned, and it has no snapshot" };
  }

  close(): void {
    this.segment?.log.close();
    this.segment = undefined;
  }

  private startsWithJump(first: number | undefined): boolean {
    if (first === undefined) return false;
    try {
      const { log, start } = new Segment(this.files.file("log", first), first, "read");
      log.close();
      return start?.jumped ?? false;
    } catch (error) {
      // The damage is reported when the reader comes to it.
      if (error instanceof DamagedLog) return false;
      throw error;
    }
  }

  /** Opens the segment that starts at the next height, if one does, and says what is wrong with its start. */
  private enterSegment(): string | undefined {
    const first = this.head.height + 1;
    if (this.unopened[0] !== first) return undefined;
    this.close();
    this.unopened.shift();
    this.segment = new Segment(this.files.file("log", first), first, "read");
    this.offset = this.segment.firstOffset;
    return this.segment.start && this.follow(this.segment.start);
  }

  private follow({ parent, stateHash, early }: SegmentStart): string | undefined {
    const { height, id } = this.head;
    this.early = early;
    if (height + 1 === this.oldest) this.reach(height, parent, stateHash);
    else if (parent !== id) return `its log goes on from block ${parent}, not from ${id}`;
    return undefined;
  }

  private read(): HeightRecords | string {
    if (!this.segment) return "its log is missing";
    const records = readHeight(this.segment.log, this.offset, this.head.height + 1);
    this.bytesRead += records.end - this.offset;
    this.offset = records.end;
    const { commit } = records;
    if (!commit) {
      if (this.unopened.length > 0) return `its log lacks the heights from here to ${this.unopened[0]}`;
      this.ended = true;
      const wholeBytes = this.segment.position(this.offset);
      return wholeBytes < this.syncedBytes
        ? `its log has ${wholeBytes} whole bytes of the ${this.syncedBytes} written`
        : records;
    }
    const block = Block.parse(commit.block);
    const fault =
      commit.height !== this.head.height + 1
        ? `it is certified for height ${commit.height}`
        : block
          ? linkFault(block, this.head)
          : "it is malformed";
    if (fault) return `its block does not follow the last: ${fault}`;
    const reached = block?.early ? this.states.before : this.states.after;
    if (reached !== undefined && reached !== block?.stateHash)
      return `its block names state ${block?.stateHash}, and its application had reached ${reached}`;
    this.reach(commit.height, commit.id, records.stateHash);
    return records;
  }

  private reach(height: number, id: string, stateHash: string | undefined): void {
    this.head = { height, id };
    this.states = { before: this.states.after, after: stateHash };
    if (this.snapshots.has(height)) this.snapshots.set(height, { id, stateHash });
  }
}
