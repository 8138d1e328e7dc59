/** A stream between two validators is a row of records: the length of the body (4, big-endian), its kind (1), and the body. */

export const KINDS = { greeting: 0, frame: 1, ping: 2, pong: 3 } as const;
const HEADER_BYTES = 5;

export function encodeRecord(kind: number, ...parts: readonly Uint8Array[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const record = Buffer.allocUnsafe(HEADER_BYTES + length);
  record.writeUInt32BE(length);
  record[4] = kind;
  let offset = HEADER_BYTES;
  for (const part of parts) {
    record.set(part, offset);
    offset += part.length;
  }
  return record;
}

export interface RecordSink {
  /** Whether to keep a record of this kind and length. One that is not kept is skipped, and takes no memory. */
  accepts(kind: number, length: number): boolean;
  /** The body has a buffer to itself, or a part of Node's small pool. */
  record(kind: number, body: Buffer): void;
}

/** Puts records together from chunks that may end anywhere. */
export class RecordReader {
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private headerBytes = 0;
  /** Absent while a record is skipped. */
  private body: Buffer | undefined;
  private bytesToCome = 0;

  constructor(private readonly sink: RecordSink) {}

  read(chunk: Uint8Array): void {
    let offset = 0;
    while (offset < chunk.length) {
      if (this.headerBytes < HEADER_BYTES) {
        this.header[this.headerBytes++] = chunk[offset++] ?? 0;
        if (this.headerBytes < HEADER_BYTES) continue;
        this.beginBody();
      }
      const taken = Math.min(this.bytesToCome, chunk.length - offset);
      this.body?.set(chunk.subarray(offset, offset + taken), this.body.length - this.bytesToCome);
      this.bytesToCome -= taken;
      offset += taken;
      if (this.bytesToCome === 0) this.endBody();
    }
  }

  private beginBody(): void {
    const length = this.header.readUInt32BE(0);
    this.bytesToCome = length;
    this.body = this.sink.accepts(this.header.readUInt8(4), length) ? Buffer.allocUnsafe(length) : undefined;
  }

  private endBody(): void {
    const { body } = this;
    this.headerBytes = 0;
    this.body = undefined;
    if (body) this.sink.record(this.header.readUInt8(4), body);
  }
}
