import { join } from "node:path";
import { InputError, messageOf } from "../base/errors.js";
import type { Commit } from "../wire/messages.js";
import { DamagedLog, Log, type LogMode } from "./log.js";
import { commitRecord, readHeight, signingRecord } from "./records.js";
import { mergeSigning, type SigningState, type Store } from "./store.js";

const MOST_MARKS = 4096;

export function logPath(directory: string, node: number): string {
  return join(directory, `node-${node}.log`);
}

/** One node's whole chain, in one log. */
export class DiskStore implements Store {
  readonly durable = true;
  readonly oldest = 1;
  latest = 0;
  stateHash: string | undefined;
  private readonly log: Log;
  private pending: SigningState | undefined;
  /** `marks[i]` is where height `i * stride + 1` starts. The stride doubles, so that memory stays flat. */
  private marks = [0];
  private stride = 1;
  /** Where the last read ended, because reads come in runs. */
  private cursor = { height: 1, offset: 0 };

  /** Checks the whole log, of which `syncedBytes` are known to have been written. Changes nothing. */
  constructor(
    private readonly path: string,
    syncedBytes = 0,
    mode: LogMode = "write",
  ) {
    this.log = new Log(path, mode);
    try {
      let records = readHeight(this.log, 0, 1);
      for (; records.commit; records = readHeight(this.log, records.end, this.latest + 1)) this.advance(records.end);
      if (records.end < syncedBytes)
        throw new DamagedLog(`it has ${records.end} whole bytes of the ${syncedBytes} written`);
      this.pending = records.signing;
      this.log.end = records.end;
    } catch (error) {
      this.log.close();
      if (!(error instanceof DamagedLog)) throw error;
      const mend = "Restore it from a copy, or use another --data-dir.";
      throw new InputError(`${path} is damaged at height ${this.latest + 1}: ${error.message}. ${mend}`);
    }
  }

  get bytes(): number {
    return this.log.end;
  }

  commit(height: number): Commit | undefined {
    if (height < 1 || height > this.latest) return undefined;
    const { commit, end } = readHeight(this.log, this.offsetOf(height), height);
    this.cursor = { height: height + 1, offset: end };
    return commit;
  }

  signing(): SigningState | undefined {
    return this.pending;
  }

  saveSigning(update: SigningState): void {
    this.log.append(this.latest + 1, signingRecord(update));
    this.pending = mergeSigning(this.pending, update);
  }

  saveCommit(commit: Commit): void {
    this.log.append(commit.height, commitRecord(commit, this.pending));
    this.pending = undefined;
    this.advance(this.log.end);
  }

  sync(): void {
    try {
      this.log.sync();
    } catch (error) {
      throw new Error(
        `cannot write ${this.path} (${messageOf(error)}), so the node stopped before it sent anything more`,
        { cause: error },
      );
    }
  }

  close(): void {
    this.log.close();
  }

  private advance(nextOffset: number): void {
    this.latest++;
    if (this.latest % this.stride === 0) this.marks.push(nextOffset);
    if (this.marks.length <= MOST_MARKS) return;
    this.marks = this.marks.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }

  private offsetOf(height: number): number {
    if (this.cursor.height === height) return this.cursor.offset;
    let header = this.log.header(this.marks[Math.floor((height - 1) / this.stride)] ?? 0);
    while (header && header.height < height) header = this.log.header(header.end);
    if (!header) throw new DamagedLog(`height ${height} is missing`);
    return header.offset;
  }
}
