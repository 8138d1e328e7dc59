import { InputError, messageOf } from "../base/errors.js";
import type { Commit, SignedProposal } from "../wire/messages.js";
import { DamagedLog, Log, type LogMode } from "./log.js";
import { NamedFiles, type NodeFiles, nameOf } from "./node-files.js";
import { commitRecord, earlyProposalRecord, readHeight, segmentStartRecord, signingRecord } from "./records.js";
import { Segment } from "./segment.js";
import { readSnapshotBytes, readSnapshotInfo, writeSnapshot } from "./snapshot-file.js";
import {
  firstNeeded,
  KEPT_SNAPSHOTS,
  mergeSigning,
  type Retention,
  type SigningState,
  type Snapshot,
  type SnapshotInfo,
  type Store,
} from "./store.js";
import { TemporaryFiles, type TemporarySlots } from "./temporary.js";

export { logPath } from "./node-files.js";

/** Without `retainBlocks`, a temporary store starts a new segment at the first snapshot after this many bytes. */
const TEMPORARY_SEGMENT_BYTES = 16 * 2 ** 20;
const MOST_OPEN_SEGMENTS = 4;
const MEND = "Restore it from a copy, or use another --data-dir.";

/** The path of a node's first log, beside which its other files lie, or its temporary files. */
export type StorePlace = string | TemporarySlots;

/** One node's chain, in a log of one or more segments, and its last snapshots. Only the last segment is written to. */
export class DiskStore implements Store {
  readonly durable = true;
  latest = 0;
  stateHash: string | undefined;
  snapshots: readonly SnapshotInfo[];
  private readonly files: NodeFiles;
  /** The first height of each segment. */
  private firsts: number[];
  private last: Segment;
  /** The older segments that were read last, by their first height. */
  private readonly older = new Map<number, Segment>();
  private pending: SigningState | undefined;
  private early: SignedProposal | undefined;
  private mayHaveLeftovers = true;

  /** Checks the last segment. The log is known to have reached `syncedBytes`. Changes nothing. */
  constructor(place: StorePlace, syncedBytes = 0, mode: LogMode = "write") {
    this.files = typeof place === "string" ? new NamedFiles(place) : new TemporaryFiles(place);
    const firsts = this.files.heights("log");
    this.last = this.openLast(firsts.at(-1) ?? 1, syncedBytes, mode);
    this.firsts = this.last.start?.jumped ? [this.last.first] : firsts;
    const heights = this.files.heights("snapshot");
    // In a directory, the segment that follows a node's own snapshot is made before the snapshot.
    if (typeof place === "string" && heights.includes(this.latest) && this.last.first <= this.latest) {
      this.close();
      throw new InputError(`${nameOf(this.files.file("log", this.latest + 1))} is missing. ${MEND}`);
    }
    this.snapshots = heights
      .filter((height) => height >= this.oldest - 1 && height <= this.latest)
      .flatMap((height) => readSnapshotInfo(this.files.file("snapshot", height), height) ?? [])
      .slice(-KEPT_SNAPSHOTS);
  }

  get oldest(): number {
    return this.firsts[0] ?? 1;
  }

  commit(height: number): Commit | undefined {
    if (height > this.latest) return undefined;
    if (height >= this.last.first) return this.last.commit(height);
    const first = this.firsts.findLast((start) => start <= height);
    try {
      return first === undefined ? undefined : this.openOlder(first).commit(height);
    } catch (error) {
      // The node started without these blocks, so it can go on without them.
      if (error instanceof DamagedLog) return undefined;
      throw error;
    }
  }

  signing(): SigningState | undefined {
    return this.pending;
  }

  saveSigning(update: SigningState): void {
    this.write(() => this.last.log.append(this.latest + 1, signingRecord(update)));
    this.pending = mergeSigning(this.pending, update);
  }

  earlyProposal(): SignedProposal | undefined {
    return this.early;
  }

  saveEarlyProposal(proposal: SignedProposal): void {
    this.write(() => this.last.log.append(this.latest + 1, earlyProposalRecord(proposal)));
    this.early = proposal;
  }

  saveCommit(commit: Commit, stateHash: string): void {
    this.write(() => {
      if (this.mayHaveLeftovers) this.removeLeftovers();
      this.last.log.append(commit.height, commitRecord(commit, stateHash, this.pending));
    });
    this.pending = undefined;
    this.stateHash = stateHash;
    this.last.reached(++this.latest + 1, this.last.log.end);
  }

  snapshotBytes(height: number): Uint8Array | undefined {
    if (!this.snapshots.some((info) => info.height === height)) return undefined;
    const bytes = readSnapshotBytes(this.files.file("snapshot", height), height);
    if (bytes) return bytes;
    this.snapshots = this.snapshots.filter((info) => info.height !== height);
    this.mayHaveLeftovers = true;
    return undefined;
  }

  /** Each step is on disk before the next begins, and nothing is removed until the last. */
  saveSnapshot(snapshot: Snapshot, retention: Retention): void {
    if (this.pending) throw new Error("a snapshot must be saved before the next height is signed");
    this.write(() => {
      this.last.log.syncAll();
      if (this.mayHaveLeftovers) this.removeLeftovers();
      if (this.needsNewSegment(retention)) this.startSegment(snapshot, false);
      const snapshotHeights = this.snapshots.map(({ height }) => height);
      this.addSnapshot(snapshot);
      // A directory that is never pruned grows without end, so it is not listed each time.
      this.removeUnused(snapshotHeights, this.prune(retention));
    });
  }

  /** The new segment is what makes the jump. Until it exists, the node is where it was, with its signing state. */
  jumpTo(snapshot: Snapshot): void {
    this.write(() => {
      this.removeLeftovers();
      this.addSnapshot(snapshot);
      this.startSegment(snapshot, true);
      this.firsts = this.firsts.slice(-1);
      this.snapshots = this.snapshots.slice(-1);
      this.removeLeftovers();
    });
  }

  sync(): void {
    this.write(() => this.last.log.sync());
  }

  /** For a clean stop. Returns how many bytes the log has ever had, all of which are then on disk or pruned. */
  syncAll(): number {
    this.write(() => this.last.log.syncAll());
    return this.last.position(this.last.log.end);
  }

  close(): void {
    for (const { log } of [this.last, ...this.older.values()]) log.close();
  }

  private openLast(first: number, syncedBytes: number, mode: LogMode): Segment {
    const file = this.files.file("log", first);
    let segment: Segment | undefined;
    this.latest = first - 1;
    try {
      segment = new Segment(file, first, mode);
      this.stateHash = segment.start?.stateHash;
      this.early = segment.start?.early;
      let records = readHeight(segment.log, segment.firstOffset, first);
      for (; records.commit; records = readHeight(segment.log, records.end, this.latest + 1)) {
        segment.reached(++this.latest + 1, records.end);
        this.stateHash = records.stateHash;
        this.early = records.early;
      }
      const wholeBytes = segment.position(records.end);
      if (wholeBytes < syncedBytes)
        throw new DamagedLog(`it has ${wholeBytes} whole bytes of the ${syncedBytes} written`);
      this.pending = records.signing;
      this.early = records.early ?? this.early;
      segment.log.endAt(records.end);
      return segment;
    } catch (error) {
      segment?.log.close();
      if (!(error instanceof DamagedLog)) throw error;
      throw new InputError(`${nameOf(file)} is damaged at height ${this.latest + 1}: ${error.message}. ${MEND}`);
    }
  }

  private openOlder(first: number): Segment {
    const segment = this.older.get(first) ?? new Segment(this.files.file("log", first), first, "read");
    segment.log.endAt(segment.log.end);
    this.older.delete(first);
    this.older.set(first, segment);
    const [leastRecent = first] = this.older.keys();
    if (this.older.size > MOST_OPEN_SEGMENTS) this.closeOlder(leastRecent);
    return segment;
  }

  private closeOlder(first: number): void {
    this.older.get(first)?.log.close();
    this.older.delete(first);
  }

  /** A directory has a segment for each snapshot. A temporary store has only a few, so they must be longer. */
  private needsNewSegment({ blocks }: Retention): boolean {
    const { mostSegments } = this.files;
    const heights = this.latest + 1 - this.last.first;
    if (heights === 0 || this.firsts.length >= mostSegments) return false;
    if (mostSegments === Infinity) return true;
    return blocks === undefined ? this.last.log.end >= TEMPORARY_SEGMENT_BYTES : heights >= blocks / (mostSegments - 2);
  }

  private startSegment({ height, id, stateHash }: SnapshotInfo, jumped: boolean): void {
    const { last } = this;
    const early = this.early && this.early.height > height ? this.early : undefined;
    const start = { parent: id, stateHash, early, jumped, bytesBefore: last.position(last.log.end) };
    this.files.create("log", height + 1, (file) => {
      const log = new Log(file, "write");
      try {
        log.append(height + 1, segmentStartRecord(start));
        log.sync();
      } finally {
        log.close();
      }
    });
    this.last = this.openLast(height + 1, 0, "write");
    this.firsts.push(height + 1);
    last.log.close();
  }

  private addSnapshot(snapshot: Snapshot): void {
    const { bytes: _, ...info } = snapshot;
    this.files.create("snapshot", info.height, (file) => writeSnapshot(file, snapshot));
    this.snapshots = [...this.snapshots, info].slice(-KEPT_SNAPSHOTS);
  }

  /** Without a number of blocks to keep, a segment goes only to make room for the next. Returns the first heights of those that go. */
  private prune(retention: Retention): number[] {
    const pruned: number[] = [];
    const keepFrom = firstNeeded(this, retention);
    const wantsFewer = () => retention.blocks !== undefined || this.firsts.length >= this.files.mostSegments;
    while ((this.firsts[1] ?? Infinity) <= keepFrom && wantsFewer()) pruned.push(...this.firsts.splice(0, 1));
    return pruned;
  }

  /** Removes the files that are no longer part of the store, as well as those that a crash kept from being removed. */
  private removeLeftovers(): void {
    this.removeUnused(this.files.heights("snapshot"), this.files.heights("log"));
    this.mayHaveLeftovers = false;
  }

  private removeUnused(snapshotHeights: readonly number[], segmentFirsts: readonly number[]): void {
    const { files } = this;
    for (const height of snapshotHeights)
      if (!this.snapshots.some((info) => info.height === height)) files.remove("snapshot", height);
    for (const first of segmentFirsts.filter((height) => height < this.oldest)) {
      this.closeOlder(first);
      files.remove("log", first);
    }
  }

  private write(change: () => void): void {
    try {
      change();
    } catch (error) {
      const name = nameOf(this.files.file("log", this.last.first));
      throw new Error(`cannot write ${name} (${messageOf(error)}), so the node stopped before it sent anything more`, {
        cause: error,
      });
    }
  }
}
