/**
 * A block is a fixed byte layout, so that one block has one encoding. Its id is the SHA-256 of those bytes.
 *
 * Header, big-endian: height (4), proposer (2), time (8, float), parent id (32), state hash (32),
 * last ticket (6), number of transactions (4). Then a table with each transaction's length (4) and ticket code (4),
 * and then their bytes. The table stands apart, so that checking a large block need not touch all of it.
 */
import type { NodeId, ValueId } from "../consensus/types.js";
import { asBuffer } from "../crypto/backend.js";

export interface BlockHeader {
  readonly height: number;
  readonly proposer: NodeId;
  /** When the proposer built it. Used to measure latency, and for nothing else. */
  readonly timeMs: number;
  readonly parent: ValueId;
  /** The application's state after the parent. */
  readonly stateHash: string;
  /** Tickets up to this one are spent: no later block may hold them. */
  readonly lastTicket: number;
  readonly txCount: number;
}

/** The client numbers its transactions from 1. One that a proposer made itself has ticket 0. */
export interface Tx {
  readonly ticket: number;
  readonly bytes: Uint8Array;
}

export const HEADER_BYTES = 88;
export const TX_OVERHEAD_BYTES = 8;
/** How far one block may move `lastTicket`: past the largest mempool, yet too little to use the tickets up. */
export const MAX_TICKET_STEP = 2 ** 24;
export const MAX_TICKET = 2 ** 47;
export const ZERO_HASH = "0".repeat(64);

export function encodeBlock(header: Omit<BlockHeader, "txCount">, txs: readonly Tx[]): Uint8Array {
  let size = HEADER_BYTES;
  for (const { bytes } of txs) size += TX_OVERHEAD_BYTES + bytes.length;
  const block = Buffer.allocUnsafe(size);
  writeHeader(block, header);
  block.writeUInt32BE(txs.length, 84);
  let entry = HEADER_BYTES;
  let start = txsStart(txs.length);
  for (const { ticket, bytes } of txs) {
    block.writeUInt32BE(bytes.length, entry);
    block.writeUInt32BE(ticket === 0 ? 0 : header.lastTicket - ticket + 1, entry + 4);
    block.set(bytes, start);
    entry += TX_OVERHEAD_BYTES;
    start += bytes.length;
  }
  return block;
}

export function txsStart(count: number): number {
  return HEADER_BYTES + count * TX_OVERHEAD_BYTES;
}

/** A block of `count` copies of one transaction, with no tickets and a blank header, for a generator to write over. */
export function blankBlock(tx: Uint8Array, count: number): Buffer {
  const start = txsStart(count);
  const block = Buffer.allocUnsafe(start + count * tx.length).fill(0, 0, HEADER_BYTES);
  if (count === 0) return block;
  const entry = Buffer.alloc(TX_OVERHEAD_BYTES);
  entry.writeUInt32BE(tx.length);
  block.writeUInt32BE(count, 84);
  return block.fill(entry, HEADER_BYTES, start).fill(tx, start);
}

export function writeHeader(block: Buffer, header: Omit<BlockHeader, "txCount">): void {
  block.writeUInt32BE(header.height, 0);
  block.writeUInt16BE(header.proposer, 4);
  block.writeDoubleBE(header.timeMs, 6);
  block.write(header.parent, 14, 32, "hex");
  block.write(header.stateHash, 46, 32, "hex");
  block.writeUIntBE(header.lastTicket, 78, 6);
}

/** A well-formed block. Its transactions are cut out only when asked for. */
export class Block implements BlockHeader {
  readonly height: number;
  readonly proposer: NodeId;
  readonly timeMs: number;
  readonly parent: ValueId;
  readonly stateHash: string;
  readonly lastTicket: number;
  readonly txCount: number;
  /** Those of its transactions that have one, in block order. */
  readonly tickets: number[] = [];

  private constructor(private readonly bytes: Buffer) {
    this.height = bytes.readUInt32BE(0);
    this.proposer = bytes.readUInt16BE(4);
    this.timeMs = bytes.readDoubleBE(6);
    this.parent = bytes.toString("hex", 14, 46);
    this.stateHash = bytes.toString("hex", 46, 78);
    this.lastTicket = bytes.readUIntBE(78, 6);
    this.txCount = bytes.readUInt32BE(84);
  }

  static parse(encoded: Uint8Array): Block | undefined {
    if (encoded.length < HEADER_BYTES) return undefined;
    const bytes = asBuffer(encoded);
    const block = new Block(bytes);
    const end = block.txCount === 0 ? HEADER_BYTES : walkTxs(bytes, block);
    return end === bytes.length && Number.isFinite(block.timeMs) ? block : undefined;
  }

  /** Views of the block's own bytes, each without its last `trim` bytes. */
  txs(trim = 0): Buffer[] {
    const txs: Buffer[] = [];
    const { buffer, byteOffset } = this.bytes;
    const table = new DataView(buffer, byteOffset);
    for (let index = 0, start = byteOffset + txsStart(this.txCount); index < this.txCount; index++) {
      const length = table.getUint32(txsStart(index));
      txs.push(Buffer.from(buffer, start, Math.max(length - trim, 0)));
      start += length;
    }
    return txs;
  }
}

/** Gathers the tickets, and returns where the transactions end. */
function walkTxs(bytes: Buffer, { txCount, lastTicket, tickets }: Block): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const tableEnd = txsStart(txCount);
  let end = tableEnd;
  if (end > bytes.length) return end;
  for (let entry = HEADER_BYTES; entry < tableEnd; entry += TX_OVERHEAD_BYTES) {
    const code = view.getUint32(entry + 4);
    if (code !== 0) tickets.push(lastTicket - code + 1);
    end += view.getUint32(entry);
  }
  return end;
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
