/**
 * An append-only file of checksummed records.
 * A record is four big-endian words (payload length, height, CRC-32 of the payload, CRC-32 of those three), then its payload.
 */
import { closeSync, fdatasyncSync, fstatSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";

const HEADER_BYTES = 16;

export type LogMode = "read" | "write" | "scratch";

export class DamagedLog extends Error {}

export interface RecordHeader {
  readonly height: number;
  readonly offset: number;
  /** Where the next record starts. */
  readonly end: number;
  readonly checksum: number;
}

export class Log {
  private readonly fd: number;
  private fileBytes: number;
  private unwritten: Uint8Array[] = [];
  /** A log starts out unsynced, because a crash may have left a record that can be read, and is not yet on disk. */
  private unsynced = true;
  /** Where the next record goes. */
  end: number;

  /** `scratch` writes like `write`, but leaves flushing to the operating system. */
  constructor(
    path: string,
    private readonly mode: LogMode,
  ) {
    this.fd = openSync(path, mode === "read" ? "r" : "r+");
    this.fileBytes = fstatSync(this.fd).size;
    this.end = this.fileBytes;
  }

  /** `undefined` at the end of the log, which may be a write that a crash cut short. Any other fault throws. */
  header(offset: number): RecordHeader | undefined {
    this.write();
    if (offset + HEADER_BYTES > this.end) return undefined;
    const header = this.read(offset, HEADER_BYTES);
    if (header.readUInt32BE(12) !== crc32(header.subarray(0, 12))) {
      // After a power cut, a file system may show an unsynced tail as zeros.
      if (this.zerosFrom(offset)) return undefined;
      throw new DamagedLog(`the record header at byte ${offset} fails its checksum`);
    }
    const end = offset + HEADER_BYTES + header.readUInt32BE(0);
    return end > this.end
      ? undefined
      : { height: header.readUInt32BE(4), checksum: header.readUInt32BE(8), offset, end };
  }

  payload({ offset, end, checksum }: RecordHeader): Buffer {
    const payload = this.read(offset + HEADER_BYTES, end - offset - HEADER_BYTES);
    if (crc32(payload) !== checksum) throw new DamagedLog(`the record at byte ${offset} fails its checksum`);
    return payload;
  }

  append(height: number, payload: Uint8Array): void {
    const header = Buffer.allocUnsafe(HEADER_BYTES);
    header.writeUInt32BE(payload.length, 0);
    header.writeUInt32BE(height, 4);
    header.writeUInt32BE(crc32(payload), 8);
    header.writeUInt32BE(crc32(header.subarray(0, 12)), 12);
    this.unwritten.push(header, payload);
    this.end += HEADER_BYTES + payload.length;
  }

  sync(): void {
    this.write();
    if (this.unsynced && this.mode === "write") fdatasyncSync(this.fd);
    this.unsynced = false;
  }

  close(): void {
    closeSync(this.fd);
  }

  private write(): void {
    if (this.unwritten.length === 0) return;
    const bytes = Buffer.concat(this.unwritten);
    const start = this.end - bytes.length;
    // A torn tail is cut off only now, so that merely opening a log never changes it.
    if (this.fileBytes > start) ftruncateSync(this.fd, start);
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.fd, bytes, done, bytes.length - done, start + done);
    this.unwritten = [];
    this.fileBytes = this.end;
    this.unsynced = true;
  }

  private read(offset: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    if (readSync(this.fd, bytes, 0, length, offset) < length)
      throw new DamagedLog(`it ends before byte ${offset + length}`);
    return bytes;
  }

  private zerosFrom(offset: number): boolean {
    for (let start = offset; start < this.end; start += 65536) {
      if (this.read(start, Math.min(65536, this.end - start)).some((byte) => byte !== 0)) return false;
    }
    return true;
  }
}
