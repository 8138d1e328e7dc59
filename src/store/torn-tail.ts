/**
 * Tells a write that a power cut tore from damage to what had been flushed. Until a flush ends, sectors reach the disk
 * in any order, and one that has not yet done so reads as zeros. So a bad record is torn if part of it reads as such a
 * sector, and nothing after it shows that it had been flushed.
 */
import { decodeHeader, HEADER_BYTES, MARK_HEIGHT } from "./record-header.js";

/** The least that a disk writes at once. Every page size is a multiple of it. */
const SECTOR_BYTES = 512;
const CHUNK_BYTES = 2 ** 20;

/** A record that fails a checksum, and the rest of its log. */
export interface BadRecord {
  readonly offset: number;
  /** Where the record ends or, if its header is bad, where the header does. */
  readonly end: number;
  /** The height of the whole record before it, or 0. */
  readonly lastHeight: number;
  /** This log's sync mark, if one came before the record. */
  readonly mark: Buffer | undefined;
  readonly logBytes: number;
  read(offset: number, length: number): Buffer;
}

export function isTorn(record: BadRecord): boolean {
  return hasUnwrittenSector(record) && !wasFlushed(record);
}

/** The sector in which the record starts may have been written earlier, with only the records before it. */
function hasUnwrittenSector({ offset, end, logBytes, read }: BadRecord): boolean {
  for (let sector = offset - (offset % SECTOR_BYTES); sector < end; sector += SECTOR_BYTES) {
    const start = Math.max(sector, offset);
    if (read(start, Math.min(sector + SECTOR_BYTES, logBytes) - start).every((byte) => byte === 0)) return true;
  }
  return false;
}

/** Searches the bytes themselves, since a lost header hides where the next record starts. */
function wasFlushed(record: BadRecord): boolean {
  const { offset, mark, logBytes, read } = record;
  const overlap = mark?.length ?? HEADER_BYTES;
  for (let start = offset + 1; start < logBytes; start += CHUNK_BYTES) {
    const chunk = read(start, Math.min(CHUNK_BYTES + overlap, logBytes - start));
    if (mark ? chunk.includes(mark) : hasLaterRecord(chunk, record)) return true;
  }
  return false;
}

/**
 * Format 1 wrote no marks. Its nodes flushed at each height at which they voted, so a record two heights on is taken
 * as proof of a flush. So is any mark, which a migrated log has further on.
 */
function hasLaterRecord(chunk: Buffer, { lastHeight, logBytes }: BadRecord): boolean {
  for (let index = 0; index + HEADER_BYTES <= chunk.length; index++) {
    const [length, claimed] = [chunk.readUInt32BE(index), chunk.readUInt32BE(index + 4)];
    const later = claimed === MARK_HEIGHT || claimed > lastHeight + 1;
    if (later && length > 0 && length < logBytes && decodeHeader(chunk.subarray(index), 0)) return true;
  }
  return false;
}
