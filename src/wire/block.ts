/**
 * A block is a fixed byte layout. Its id is the SHA-256 of those bytes. Numbers are big-endian.
 *
 * - The header: height (4), proposer (2), time (8, float), parent id (32), state hash (32), format mark (1), flags (1),
 *   and the numbers of bundles (2), withdrawals (2) and transactions (4).
 * - A table with a length (4) and a source (4) for each transaction, in the order in which they are applied. Source 0 is
 *   one of the proposer's own. Source 1 + 32b + m is member m of bundle b, and has length 0. The table stands apart from
 *   the bytes, so that checking a large block need not touch all of it.
 * - The bytes of the proposer's own transactions, then the withdrawals, and then the bundles, each of them whole.
 *
 * Stored chains may begin with blocks of format 1. Those have a 6-byte number below 0x81 << 40 from the format mark on,
 * and another number in place of each source. Neither number means anything now, so all their transactions count as own.
 */
import type { NodeId, ValueId } from "../consensus/types.js";
import { asBuffer } from "../crypto/backend.js";
import { Bundle, type Members, MOST_MEMBERS } from "./bundle.js";

export type BlockFormat = 1 | 2;

export interface BlockHeader {
  readonly height: number;
  readonly proposer: NodeId;
  /** When the proposer says that it built the block. It is used to measure latency, and for nothing else. */
  readonly timeMs: number;
  readonly parent: ValueId;
  /** The application's state after the parent or, in an early block, before it. */
  readonly stateHash: string;
  /** Whether the block was built before its parent was applied, as `pipeline` does. */
  readonly early: boolean;
}

export interface BundledTx {
  readonly bundle: Bundle;
  readonly member: number;
}

/** A client's transaction, or the bytes of one that the proposer made itself. */
export type Tx = BundledTx | Uint8Array;

/** A bundle in a block, and which of its members that block applies. */
export interface BundleUse {
  readonly bundle: Bundle;
  members: Members;
}

export const HEADER_BYTES = 88;
export const TX_OVERHEAD_BYTES = 8;
export const WITHDRAWAL_BYTES = 16;
/** Bundles and withdrawals in one block, together. Each costs every node a hash, and a place in its memory. */
export const MOST_LABELS = 4096;
export const ZERO_HASH = "0".repeat(64);

const [MARK, FLAGS, BUNDLE_COUNT, WITHDRAWAL_COUNT, TX_COUNT] = [78, 79, 80, 82, 84];
const FORMAT_2_MARK = 0xf2;
const LAST_FORMAT_1_MARK = 0x80;

export function encodeBlock(header: BlockHeader, txs: readonly Tx[], withdrawals: readonly Uint8Array[] = []): Buffer {
  const bundles = new Map<Bundle, number>();
  let size = txsStart(txs.length) + withdrawals.length * WITHDRAWAL_BYTES;
  for (const tx of txs) {
    if (tx instanceof Uint8Array) size += tx.length;
    else if (!bundles.has(tx.bundle)) {
      bundles.set(tx.bundle, bundles.size);
      size += tx.bundle.bytes.length;
    }
  }
  const block = Buffer.allocUnsafe(size);
  writeHeader(block, header);
  block.writeUInt16BE(bundles.size, BUNDLE_COUNT);
  block.writeUInt16BE(withdrawals.length, WITHDRAWAL_COUNT);
  block.writeUInt32BE(txs.length, TX_COUNT);

  let entry = HEADER_BYTES;
  let end = txsStart(txs.length);
  const append = (bytes: Uint8Array) => {
    block.set(bytes, end);
    end += bytes.length;
  };
  for (const tx of txs) {
    const own = tx instanceof Uint8Array;
    block.writeUInt32BE(own ? tx.length : 0, entry);
    block.writeUInt32BE(own ? 0 : 1 + MOST_MEMBERS * (bundles.get(tx.bundle) ?? 0) + tx.member, entry + 4);
    entry += TX_OVERHEAD_BYTES;
    if (own) append(tx);
  }
  for (const withdrawal of withdrawals) append(withdrawal);
  for (const { bytes } of bundles.keys()) append(bytes);
  return block;
}

export function txsStart(count: number): number {
  return HEADER_BYTES + count * TX_OVERHEAD_BYTES;
}

/** A block of `count` own copies of one transaction, for a generator to write over. It still needs `writeHeader`. */
export function blankBlock(tx: Uint8Array, count: number): Buffer {
  const start = txsStart(count);
  const block = Buffer.allocUnsafe(start + count * tx.length).fill(0, 0, HEADER_BYTES);
  block[MARK] = FORMAT_2_MARK;
  if (count === 0) return block;
  const entry = Buffer.alloc(TX_OVERHEAD_BYTES);
  entry.writeUInt32BE(tx.length);
  block.writeUInt32BE(count, TX_COUNT);
  return block.fill(entry, HEADER_BYTES, start).fill(tx, start);
}

export function writeHeader(block: Buffer, header: BlockHeader): void {
  block.writeUInt32BE(header.height, 0);
  block.writeUInt16BE(header.proposer, 4);
  block.writeDoubleBE(header.timeMs, 6);
  block.write(header.parent, 14, 32, "hex");
  block.write(header.stateHash, 46, 32, "hex");
  block[MARK] = FORMAT_2_MARK;
  block[FLAGS] = header.early ? 1 : 0;
}

/** A well-formed block. Its transactions are cut out only when asked for. */
export class Block implements BlockHeader {
  readonly format: BlockFormat;
  readonly height: number;
  readonly proposer: NodeId;
  readonly timeMs: number;
  readonly parent: ValueId;
  readonly stateHash: string;
  readonly early: boolean;
  readonly txCount: number;
  readonly uses: BundleUse[] = [];
  readonly withdrawals: Buffer[] = [];

  private constructor(private readonly bytes: Buffer) {
    this.format = bytes.readUInt8(MARK) <= LAST_FORMAT_1_MARK ? 1 : 2;
    this.height = bytes.readUInt32BE(0);
    this.proposer = bytes.readUInt16BE(4);
    this.timeMs = bytes.readDoubleBE(6);
    this.parent = bytes.toString("hex", 14, 46);
    this.stateHash = bytes.toString("hex", 46, 78);
    this.early = this.format === 2 && bytes[FLAGS] === 1;
    this.txCount = bytes.readUInt32BE(TX_COUNT);
  }

  static parse(encoded: Uint8Array): Block | undefined {
    if (encoded.length < HEADER_BYTES) return undefined;
    const block = new Block(asBuffer(encoded));
    return Number.isFinite(block.timeMs) && block.readBody() ? block : undefined;
  }

  /** Views of the block's own bytes, each without its last `trim` bytes. */
  txs(trim = 0): Buffer[] {
    const txs: Buffer[] = [];
    const { buffer, byteOffset } = this.bytes;
    const table = this.table();
    let start = byteOffset + txsStart(this.txCount);
    for (let entry = 0; entry < table.byteLength; entry += TX_OVERHEAD_BYTES) {
      const length = table.getUint32(entry);
      const source = this.format === 2 ? table.getUint32(entry + 4) : 0;
      const use = source === 0 ? undefined : this.uses[bundleOf(source)];
      txs.push(use ? use.bundle.tx(memberOf(source), trim) : Buffer.from(buffer, start, Math.max(length - trim, 0)));
      start += length;
    }
    return txs;
  }

  private table(): DataView {
    return new DataView(this.bytes.buffer, this.bytes.byteOffset + HEADER_BYTES, this.txCount * TX_OVERHEAD_BYTES);
  }

  /** Fills in `uses` and `withdrawals`. False if the body is malformed. */
  private readBody(): boolean {
    const { bytes, format } = this;
    const bundleCount = format === 2 ? bytes.readUInt16BE(BUNDLE_COUNT) : 0;
    const withdrawalCount = format === 2 ? bytes.readUInt16BE(WITHDRAWAL_COUNT) : 0;
    if (format === 2 && (bytes[MARK] !== FORMAT_2_MARK || bytes.readUInt8(FLAGS) > 1)) return false;
    if (bundleCount + withdrawalCount > MOST_LABELS || txsStart(this.txCount) > bytes.length) return false;

    const used = new Array<Members>(bundleCount).fill(0);
    let offset = txsStart(this.txCount) + (this.txCount > 0 ? this.readTable(used) : 0);
    if (offset + withdrawalCount * WITHDRAWAL_BYTES > bytes.length) return false;
    for (let left = withdrawalCount; left > 0; left--, offset += WITHDRAWAL_BYTES)
      this.withdrawals.push(bytes.subarray(offset, offset + WITHDRAWAL_BYTES));
    for (const members of used) {
      const bundle = Bundle.parse(bytes, offset);
      if (!bundle || members === 0 || (members & ~bundle.open) !== 0) return false;
      this.uses.push({ bundle, members });
      offset += bundle.bytes.length;
    }
    return offset === bytes.length;
  }

  /** Marks each bundle's members in `used`. Returns the size of the own transactions, or `Infinity` for a bad entry. */
  private readTable(used: Members[]): number {
    const table = this.table();
    let ownBytes = 0;
    for (let entry = 0; entry < table.byteLength; entry += TX_OVERHEAD_BYTES) {
      const length = table.getUint32(entry);
      const source = this.format === 2 ? table.getUint32(entry + 4) : 0;
      ownBytes += length;
      if (source === 0) continue;
      const before = used[bundleOf(source)];
      const member = 1 << memberOf(source);
      if (length !== 0 || before === undefined || (before & member) !== 0) return Infinity;
      used[bundleOf(source)] = before | member;
    }
    return ownBytes;
  }
}

function bundleOf(source: number): number {
  return Math.floor((source - 1) / MOST_MEMBERS);
}

function memberOf(source: number): number {
  return (source - 1) % MOST_MEMBERS;
}

export function proposerOf(block: Uint8Array): NodeId | undefined {
  return block.length < HEADER_BYTES ? undefined : asBuffer(block).readUInt16BE(4);
}

/** The same block with another time, and so another id. */
export function withTime(block: Uint8Array, timeMs: number): Uint8Array {
  const copy = Buffer.from(block);
  copy.writeDoubleBE(timeMs, 6);
  return copy;
}
