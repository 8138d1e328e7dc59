/** A record starts with four big-endian words: payload length, height, CRC-32 of the payload, CRC-32 of those three. */
import { crc32 } from "node:zlib";

export const HEADER_BYTES = 16;
/** Heights start at 1. A record of height 0 is a sync mark, which says that everything before it has been flushed. */
export const MARK_HEIGHT = 0;

export interface RecordHeader {
  readonly height: number;
  readonly checksum: number;
  readonly offset: number;
  /** Where the next record starts. */
  readonly end: number;
}

export function encodeHeader(height: number, payload: Uint8Array): Buffer {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32BE(payload.length, 0);
  header.writeUInt32BE(height, 4);
  header.writeUInt32BE(crc32(payload), 8);
  header.writeUInt32BE(crc32(header.subarray(0, 12)), 12);
  return header;
}

/** `bytes` were read at `offset`. Undefined if they fail their checksum. */
export function decodeHeader(bytes: Buffer, offset: number): RecordHeader | undefined {
  if (bytes.readUInt32BE(12) !== crc32(bytes.subarray(0, 12))) return undefined;
  const end = offset + HEADER_BYTES + bytes.readUInt32BE(0);
  return { height: bytes.readUInt32BE(4), checksum: bytes.readUInt32BE(8), offset, end };
}
