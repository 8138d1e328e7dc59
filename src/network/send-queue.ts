import { LIMITS } from "../base/limits.js";

/** Room for two of the largest blocks, and the votes between them. */
export const MOST_QUEUED = { bytes: 2 * LIMITS.frameBytes + 2 ** 20, records: 4096 };
/** Small records are joined into one write, up to this size, since each write is encrypted and sent by itself. */
const MOST_JOINED_BYTES = 2 ** 15;

/** The records that wait for one stream. When it is full the oldest go, since they are the likeliest to be stale. */
export class SendQueue {
  private readonly records: Buffer[] = [];
  private bytes = 0;

  /** `Infinity` if nothing waits. */
  get smallestBytes(): number {
    return this.records.reduce((least, { length }) => Math.min(least, length), Infinity);
  }

  add(record: Buffer): void {
    this.records.push(record);
    this.bytes += record.length;
    while (this.bytes > MOST_QUEUED.bytes || this.records.length > MOST_QUEUED.records)
      this.bytes -= this.records.shift()?.length ?? 0;
  }

  /** The bytes of the next write. */
  take(): Buffer | undefined {
    let count = 0;
    let bytes = 0;
    for (const { length } of this.records) {
      if (count > 0 && bytes + length > MOST_JOINED_BYTES) break;
      count++;
      bytes += length;
    }
    this.bytes -= bytes;
    return count > 1 ? Buffer.concat(this.records.splice(0, count), bytes) : this.records.shift();
  }
}
