/**
 * An append-only file of checksummed records. After each flush it appends a sync mark, which goes to disk with the next
 * flush. Marks are what tell a torn tail from damage. All of one log's marks are the same random record, so that no
 * transaction can pass for one.
 */
import { randomBytes } from "node:crypto";
import { closeSync, fdatasyncSync, fstatSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { decodeHeader, encodeHeader, HEADER_BYTES, MARK_HEIGHT, type RecordHeader } from "./record-header.js";
import { isTorn } from "./torn-tail.js";

const MARK_PAYLOAD_BYTES = 8;

/** A path, or the descriptor of a temporary file, which its owner closes. A temporary file is never flushed. */
export type LogFile = string | number;
export type LogMode = "read" | "write";

export class DamagedLog extends Error {}

export interface LogRecord extends RecordHeader {
  readonly payload: Buffer;
}

export class Log {
  private readonly fd: number;
  private readonly flushes: boolean;
  private fileBytes: number;
  /** Once the end of the whole records is known, no record before it can be torn. */
  private checked = false;
  /** Of the last record read, other than a mark. */
  private lastHeight = 0;
  private mark: Buffer | undefined;
  private unwritten: Uint8Array[] = [];
  /** A log starts out unsynced, because a crash may have left a record that can be read, and is not yet on disk. */
  private unsynced = true;
  private owesMark = false;
  /** Where the next record goes. */
  end: number;

  constructor(
    private readonly file: LogFile,
    mode: LogMode,
  ) {
    this.fd = typeof file === "number" ? file : openSync(file, mode === "read" ? "r" : "r+");
    this.flushes = typeof file === "string" && mode === "write";
    this.fileBytes = fstatSync(this.fd).size;
    this.end = this.fileBytes;
  }

  /**
   * The record at `offset`, which may be a mark. Undefined at the end of the log, which may be a write that a crash
   * tore. Any other fault throws. A log is first read in order from its start.
   */
  record(offset: number): LogRecord | undefined {
    this.write();
    if (offset + HEADER_BYTES > this.end) return undefined;
    const head = this.read(offset, HEADER_BYTES);
    const header = decodeHeader(head, offset);
    if (!header) return this.tornOrDamaged("record header", offset, offset + HEADER_BYTES);
    if (header.end > this.end) return undefined;
    const payload = this.read(offset + HEADER_BYTES, header.end - offset - HEADER_BYTES);
    if (crc32(payload) !== header.checksum) return this.tornOrDamaged("record", offset, header.end);
    if (header.height !== MARK_HEIGHT) this.lastHeight = header.height;
    else if (payload.length === MARK_PAYLOAD_BYTES) this.mark ??= Buffer.concat([head, payload]);
    else throw new DamagedLog(`the sync mark at byte ${offset} is malformed`);
    return { ...header, payload };
  }

  /** Where the first record of `height` starts, at or after the record at `offset`. */
  seek(offset: number, height: number): number {
    this.write();
    for (let start = offset; ; ) {
      const header = decodeHeader(this.read(start, HEADER_BYTES), start);
      if (!header) throw new DamagedLog(`the record header at byte ${start} fails its checksum`);
      if (header.height >= height) return start;
      start = header.end;
    }
  }

  /** Says where the whole records end. What follows is cut off only at the next write, so that opening changes nothing. */
  endAt(offset: number): void {
    this.end = offset;
    this.checked = true;
  }

  append(height: number, payload: Uint8Array): void {
    if (this.fileBytes > this.end) this.cutTornTail();
    if (this.flushes && !this.mark) this.writeFirstMark();
    this.enqueue(encodeHeader(height, payload));
    this.enqueue(payload);
    this.owesMark = true;
  }

  /** For a file that counts only once it is whole and flushed, and so needs no marks. The payload is not copied. */
  appendUnmarked(height: number, payload: Uint8Array): void {
    for (const bytes of [encodeHeader(height, payload), payload]) {
      this.enqueue(bytes);
      this.write();
    }
  }

  sync(): void {
    this.write();
    if (this.unsynced) this.flush();
    if (this.owesMark && this.mark) {
      this.enqueue(this.mark);
      this.write();
    }
    // A mark is not worth a flush of its own.
    this.unsynced = false;
    this.owesMark = false;
  }

  /** Flushes the last mark too, so that all `end` bytes are on disk. */
  syncAll(): void {
    this.sync();
    this.flush();
  }

  close(): void {
    if (typeof this.file === "string") closeSync(this.fd);
  }

  private tornOrDamaged(part: string, offset: number, end: number): undefined {
    const { lastHeight, mark, end: logBytes } = this;
    const read = (start: number, length: number) => this.read(start, length);
    if (this.checked || !isTorn({ offset, end, lastHeight, mark, logBytes, read }))
      throw new DamagedLog(`the ${part} at byte ${offset} fails its checksum`);
  }

  /** The cut is flushed at once, or a second power cut could show the old tail's sectors among the new ones. */
  private cutTornTail(): void {
    ftruncateSync(this.fd, this.end);
    this.fileBytes = this.end;
    this.flush();
  }

  /** It is on disk before any record that follows it, so a log without one was written in format 1 alone. */
  private writeFirstMark(): void {
    const payload = randomBytes(MARK_PAYLOAD_BYTES);
    this.mark = Buffer.concat([encodeHeader(MARK_HEIGHT, payload), payload]);
    this.flush();
    this.enqueue(this.mark);
    this.write();
    this.flush();
  }

  private enqueue(bytes: Uint8Array): void {
    this.unwritten.push(bytes);
    this.end += bytes.length;
  }

  private write(): void {
    if (this.unwritten.length === 0) return;
    const [only] = this.unwritten;
    const bytes = only && this.unwritten.length === 1 ? only : Buffer.concat(this.unwritten);
    const start = this.end - bytes.length;
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.fd, bytes, done, bytes.length - done, start + done);
    this.unwritten = [];
    this.fileBytes = this.end;
    this.unsynced = true;
  }

  private flush(): void {
    if (this.flushes) fdatasyncSync(this.fd);
  }

  private read(offset: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    if (readSync(this.fd, bytes, 0, length, offset) < length)
      throw new DamagedLog(`it ends before byte ${offset + length}`);
    return bytes;
  }
}
