import { existsSync } from "node:fs";
import { GENESIS, linkFault } from "../../replica/chain.js";
import { logPath } from "../../store/disk.js";
import { DamagedLog, Log } from "../../store/log.js";
import { type HeightRecords, readHeight } from "../../store/records.js";
import { Block } from "../../wire/block.js";

/** Reads one node's log from the start, a height at a time, and checks that each block follows the last. */
export class ChainReader {
  head = { height: GENESIS.height, id: GENESIS.id };
  ended = false;
  offset = 0;
  private readonly log: Log | undefined;
  /** The states before and after the head, where the log records them. */
  private states: { before?: string | undefined; after?: string | undefined } = {};
  private early: HeightRecords["early"];

  constructor(
    directory: string,
    readonly node: number,
    private readonly syncedBytes: number,
  ) {
    const path = logPath(directory, node);
    this.log = existsSync(path) ? new Log(path, "read") : undefined;
  }

  get bytes(): number {
    return this.log?.end ?? 0;
  }

  /** The next height's records, or what is wrong with them. Their `early` proposal is the one made for that height. */
  next(): HeightRecords | string {
    const records = this.read();
    if (typeof records === "string") return records;
    const { early } = this;
    this.early = records.early;
    return { ...records, early };
  }

  private read(): HeightRecords | string {
    if (!this.log) return "its log is missing";
    let records: HeightRecords;
    try {
      records = readHeight(this.log, this.offset, this.head.height + 1);
    } catch (error) {
      if (error instanceof DamagedLog) return `its log is damaged: ${error.message}`;
      throw error;
    }
    this.offset = records.end;
    const { commit } = records;
    if (!commit) {
      this.ended = true;
      return this.offset < this.syncedBytes
        ? `its log has ${this.offset} whole bytes of the ${this.syncedBytes} written`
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
    this.head = { height: commit.height, id: commit.id };
    this.states = { before: this.states.after, after: records.stateHash };
    return records;
  }

  close(): void {
    this.log?.close();
  }
}
