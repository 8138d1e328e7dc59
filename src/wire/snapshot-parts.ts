/**
 * A snapshot travels in parts. Part 0 is a table of the hashes of the others, which are its bytes in order. Its digest
 * is the hash of that table, so whoever trusts the digest can check each part as it comes, from any peer.
 */
import { LIMITS } from "../base/limits.js";
import type { Hash } from "../crypto/backend.js";

export const PART_BYTES = 2 ** 17;
const HASH_BYTES = 32;
/** The application's state, and the chain's own, which is under 2 MiB. */
export const MOST_SNAPSHOT_BYTES = LIMITS.snapshotBytes + 2 ** 21;
export const MOST_TABLE_BYTES = HASH_BYTES * lastPartOf(MOST_SNAPSHOT_BYTES);

export function lastPartOf(size: number): number {
  return Math.ceil(size / PART_BYTES);
}

/** For a part other than the table. */
export function partOf(bytes: Uint8Array, part: number): Uint8Array {
  return bytes.subarray((part - 1) * PART_BYTES, part * PART_BYTES);
}

export function tableOf(bytes: Uint8Array, hash: Hash): Buffer {
  const hashes = Array.from({ length: lastPartOf(bytes.length) }, (_, index) => hash(partOf(bytes, index + 1)));
  return Buffer.from(hashes.join(""), "hex");
}

export function hashInTable(table: Buffer, part: number): string {
  return table.toString("hex", (part - 1) * HASH_BYTES, part * HASH_BYTES);
}
