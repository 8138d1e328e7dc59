import { join } from "node:path";
import { InputError, messageOf } from "../base/errors.js";
import type { Commit, SignedProposal } from "../wire/messages.js";
import { DamagedLog, Log, type LogFile, type LogMode } from "./log.js";
import { commitRecord, earlyProposalRecord, readHeight, signingRecord } from "./records.js";
import { mergeSigning, type SigningState, type Store } from "./store.js";

const MOST_INDEXED = 4096;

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
  private readonly name: string;
  private pending: SigningState | undefined;
  private early: SignedProposal | undefined;
  /** `index[i]` is where height `i * stride + 1` starts. The stride doubles, so that memory stays flat. */
  private index = [0];
  private stride = 1;
  /** Where the last read ended, because reads come in runs. */
  private cursor = { height: 1, offset: 0 };

  /** Checks the whole log, of which `syncedBytes` are known to have been written. Changes nothing. */
  constructor(file: LogFile, syncedBytes = 0, mode: LogMode = "write") {
    this.log = new Log(file, mode);
    this.name = typeof file === "string" ? file : "a temporary log";
    try {
      let records = readHeight(this.log, 0, 1);
      for (; records.commit; records = readHeight(this.log, records.end, this.latest + 1)) {
        this.advance(records.end, records.stateHash);
        this.early = records.early;
      }
      if (records.end < syncedBytes)
        throw new DamagedLog(`it has ${records.end} whole bytes of the ${syncedBytes} written`);
      this.pending = records.signing;
      this.early = records.early ?? this.early;
      this.log.endAt(records.end);
    } catch (error) {
      this.log.close();
      if (!(error instanceof DamagedLog)) throw error;
      const mend = "Restore it from a copy, or use another --data-dir.";
      throw new InputError(`${this.name} is damaged at height ${this.latest + 1}: ${error.message}. ${mend}`);
    }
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
    this.write(() => this.log.append(this.latest + 1, signingRecord(update)));
    this.pending = mergeSigning(this.pending, update);
  }

  earlyProposal(): SignedProposal | undefined {
    return this.early;
  }

  saveEarlyProposal(proposal: SignedProposal): void {
    this.write(() => this.log.append(this.latest + 1, earlyProposalRecord(proposal)));
    this.early = proposal;
  }

  saveCommit(commit: Commit, stateHash: string): void {
    this.write(() => this.log.append(commit.height, commitRecord(commit, stateHash, this.pending)));
    this.pending = undefined;
    this.advance(this.log.end, stateHash);
  }

  sync(): void {
    this.write(() => this.log.sync());
  }

  /** For a clean stop. Returns the length of the log, all of which is then on disk. */
  syncAll(): number {
    this.write(() => this.log.syncAll());
    return this.log.end;
  }

  close(): void {
    this.log.close();
  }

  private write(change: () => void): void {
    try {
      change();
    } catch (error) {
      throw new Error(
        `cannot write ${this.name} (${messageOf(error)}), so the node stopped before it sent anything more`,
        { cause: error },
      );
    }
  }

  private advance(nextOffset: number, stateHash: string | undefined): void {
    this.stateHash = stateHash;
    this.latest++;
    if (this.latest % this.stride === 0) this.index.push(nextOffset);
    if (this.index.length <= MOST_INDEXED) return;
    this.index = this.index.filter((_, entry) => entry % 2 === 0);
    this.stride *= 2;
  }

  private offsetOf(height: number): number {
    if (this.cursor.height === height) return this.cursor.offset;
    return this.log.seek(this.index[Math.floor((height - 1) / this.stride)] ?? 0, height);
  }
}
