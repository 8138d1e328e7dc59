/**
 * A bundle is a few transactions of one client under one label, so that a node hashes and remembers them together.
 * Its id is the SHA-256 of its bytes. replica/mempool/exactly-once.ts says what the label means.
 *
 * Big-endian: nonce (16), epoch (6), open members (4), number of members (1), where each member ends (4 each, counted
 * from the start of the bundle), and then their bytes.
 */
import { asBuffer } from "../crypto/backend.js";

export const NONCE_BYTES = 16;
export const MOST_MEMBERS = 32;
/** The members of a bundle that has several come to no more than this. */
export const MOST_SHARED_BYTES = 2 ** 16;
const [EPOCH, OPEN, COUNT, ENDS] = [16, 22, 26, 27];

/** A set of a bundle's members, as the bits of a signed 32-bit integer. */
export type Members = number;

export function allMembers(count: number): Members {
  return (-1 >>> (MOST_MEMBERS - count)) | 0;
}

export function listMembers(members: Members): number[] {
  const list: number[] = [];
  for (let rest = members, member = 0; rest !== 0; rest >>>= 1, member++) if (rest & 1) list.push(member);
  return list;
}

export class Bundle {
  private constructor(
    readonly bytes: Buffer,
    readonly epoch: number,
    /** The members that may be applied under this label. */
    readonly open: Members,
    readonly count: number,
  ) {}

  /** `nonce` is in hex, and there are 1 to `MOST_MEMBERS` transactions. */
  static create(nonce: string, epoch: number, txs: readonly Uint8Array[]): Bundle {
    let end = ENDS + 4 * txs.length;
    const bytes = Buffer.allocUnsafe(txs.reduce((size, tx) => size + tx.length, end));
    bytes.write(nonce, 0, NONCE_BYTES, "hex");
    bytes[COUNT] = txs.length;
    for (const [member, tx] of txs.entries()) {
      bytes.set(tx, end);
      end += tx.length;
      bytes.writeUInt32BE(end, ENDS + 4 * member);
    }
    return Bundle.labelled(bytes, epoch, allMembers(txs.length));
  }

  /** The bundle that starts at `offset`, as a view of `source`. Other bytes may follow it. */
  static parse(source: Uint8Array, offset = 0): Bundle | undefined {
    const bytes = asBuffer(source);
    const count = bytes[offset + COUNT] ?? 0;
    let end = ENDS + 4 * count;
    if (count < 1 || count > MOST_MEMBERS || offset + end > bytes.length) return undefined;
    for (let member = 0; member < count; member++) {
      const next = bytes.readUInt32BE(offset + ENDS + 4 * member);
      if (next < end) return undefined;
      end = next;
    }
    const open = bytes.readInt32BE(offset + OPEN);
    if (offset + end > bytes.length || (open & ~allMembers(count)) !== 0) return undefined;
    return new Bundle(bytes.subarray(offset, offset + end), bytes.readUIntBE(offset + EPOCH, 6), open, count);
  }

  private static labelled(bytes: Buffer, epoch: number, open: Members): Bundle {
    bytes.writeUIntBE(epoch, EPOCH, 6);
    bytes.writeInt32BE(open, OPEN);
    return new Bundle(bytes, epoch, open, bytes.readUInt8(COUNT));
  }

  get nonce(): string {
    return this.bytes.toString("hex", 0, NONCE_BYTES);
  }

  /** A view of one member, without its last `trim` bytes. */
  tx(member: number, trim = 0): Buffer {
    const { bytes } = this;
    const start = this.startOf(member);
    return Buffer.from(bytes.buffer, bytes.byteOffset + start, Math.max(this.startOf(member + 1) - start - trim, 0));
  }

  lengthOf(member: number): number {
    return this.startOf(member + 1) - this.startOf(member);
  }

  /** The size of all its members, open or not. */
  get txBytes(): number {
    return this.bytes.length - this.startOf(0);
  }

  /** A copy with the same nonce and members. */
  relabelled(epoch: number, open: Members): Bundle {
    return Bundle.labelled(Buffer.from(this.bytes), epoch, open);
  }

  private startOf(member: number): number {
    return member === 0 ? ENDS + 4 * this.count : this.bytes.readUInt32BE(ENDS + 4 * (member - 1));
  }
}
