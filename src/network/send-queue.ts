import { LIMITS } from "../base/limits.js";

/** Room for two of the largest blocks, and the votes between them. */
export const MOST_QUEUED = { bytes: 2 * LIMITS.frameBytes + 2 ** 20, records: 4096 };
/**
 * Each write is encrypted and sent by itself, so small records are joined. Large ones are cut, since the receiver sees
 * nothing of a write until all of it has come. This much fits in one Noise message.
 */
export const MOST_WRITE_BYTES = 60 * 1024;

/** The records that wait for one stream. When it is full the oldest go, since they are the likeliest to be stale. */
export class SendQueue {
  private readonly records: Buffer[] = [];
  private bytes = 0;
  /** A record that has partly left is never dropped. */
  private begun: { bytes: number; rest: Buffer } | undefined;

  /** `Infinity` if nothing waits. */
  get smallestBytes(): number {
    return this.records.reduce((least, { length }) => Math.min(least, length), this.begun?.bytes ?? Infinity);
  }

  add(record: Buffer): void {
    this.records.push(record);
    this.bytes += record.length;
    while (this.bytes > MOST_QUEUED.bytes || this.records.length > MOST_QUEUED.records) this.shift();
  }

  /** The bytes of the next write. */
  take(): Buffer | undefined {
    const parts: Buffer[] = [];
    for (let room = MOST_WRITE_BYTES; room > 0; ) {
      const record = this.begun?.rest ?? this.shift();
      if (!record) break;
      const isCut = record.length > room;
      parts.push(isCut ? record.subarray(0, room) : record);
      this.begun = isCut ? { bytes: this.begun?.bytes ?? record.length, rest: record.subarray(room) } : undefined;
      room -= record.length;
    }
    return parts.length > 1 ? Buffer.concat(parts) : parts[0];
  }

  private shift(): Buffer | undefined {
    const record = this.records.shift();
    this.bytes -= record?.length ?? 0;
    return record;
  }
}
