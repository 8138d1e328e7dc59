import type { Message } from "../consensus/types.js";
import { asBuffer, SIGNATURE_BYTES, type Sign } from "../crypto/backend.js";
import type { Commit, Signed, SignedVote } from "./messages.js";

export const TYPE_CODES = { proposal: 0, prevote: 1, precommit: 2 } as const;

/**
 * The bytes that a signature covers, big-endian:
 * chain id (32), type (1), height (4), round (4), 0 for nil or else 1 (1), value id (32), valid round (4; -1 in a vote).
 */
export class SignedBytes {
  private readonly bytes = Buffer.alloc(78);

  constructor(chainId: string) {
    this.bytes.write(chainId, 0, 32, "hex");
  }

  /** The result is overwritten by the next call. */
  of(height: number, message: Message): Uint8Array {
    const { bytes } = this;
    bytes[32] = TYPE_CODES[message.type];
    bytes.writeInt32BE(height, 33);
    bytes.writeInt32BE(message.round, 37);
    if (message.id === null) {
      bytes.fill(0, 41, 74);
    } else {
      bytes[41] = 1;
      bytes.write(message.id, 42, 32, "hex");
    }
    bytes.writeInt32BE(message.type === "proposal" ? message.validRound : -1, 74);
    return bytes;
  }
}

/** `block` goes with a proposal, and is covered through its id. */
export type SignMessage = (height: number, message: Message, block?: Uint8Array | null) => Signed;

export function messageSigner(chainId: string, sign: Sign): SignMessage {
  const signedBytes = new SignedBytes(chainId);
  return (height, message, block = null) => {
    const signature = sign(signedBytes.of(height, message));
    const { from, round } = message;
    return message.type === "proposal"
      ? { type: "proposal", from, height, round, id: message.id, validRound: message.validRound, signature, block }
      : { type: message.type, from, height, round, id: message.id, signature };
  };
}

/** A certificate is a row of entries: signer (2 bytes), signature. */
export const CERTIFICATE_ENTRY_BYTES = 2 + SIGNATURE_BYTES;

export function packCertificate(votes: readonly Pick<SignedVote, "from" | "signature">[]): Uint8Array {
  const bytes = Buffer.allocUnsafe(votes.length * CERTIFICATE_ENTRY_BYTES);
  let offset = 0;
  for (const { from, signature } of votes) {
    bytes.writeUInt16BE(from, offset);
    bytes.set(signature, offset + 2);
    offset += CERTIFICATE_ENTRY_BYTES;
  }
  return bytes;
}

export function precommitsOf({ height, round, id, certificate }: Omit<Commit, "block">): SignedVote[] {
  const bytes = asBuffer(certificate);
  const votes: SignedVote[] = [];
  for (let end = CERTIFICATE_ENTRY_BYTES; end <= bytes.length; end += CERTIFICATE_ENTRY_BYTES) {
    const from = bytes.readUInt16BE(end - CERTIFICATE_ENTRY_BYTES);
    votes.push({ type: "precommit", from, height, round, id, signature: bytes.subarray(end - SIGNATURE_BYTES, end) });
  }
  return votes;
}
