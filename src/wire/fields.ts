import { LIMITS } from "../base/limits.js";
import { toHex } from "../crypto/backend.js";

/** Thrown by `unpack` and the readers below. It is no `Error`, whose stack trace would cost more than decoding a vote. */
export class Malformed {
  readonly message = "the bytes are malformed";
}

export function readInteger(value: unknown, least = 0, most: number = LIMITS.height): number {
  if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > most) throw new Malformed();
  return value;
}

/**
 * Bytes that are safe to keep. A view holds on to its whole buffer, so a field is copied out unless it fills half of
 * that buffer, as a proposal's block does, or the buffer is no larger than the pool that a copy would be cut from.
 */
export function readBytes(value: unknown, least: number, most = least): Uint8Array {
  const view = readView(value, least, most);
  return view.buffer.byteLength > Math.max(2 * view.length, Buffer.poolSize) ? Buffer.from(view) : view;
}

/** For bytes that are looked at and not kept. */
export function readView(value: unknown, least: number, most = least): Uint8Array {
  if (!(value instanceof Uint8Array) || value.length < least || value.length > most) throw new Malformed();
  return value;
}

export function readList(value: unknown, least: number, most = least): readonly unknown[] {
  if (!Array.isArray(value) || value.length < least || value.length > most) throw new Malformed();
  return value;
}

export function readId(value: unknown): string {
  return toHex(readView(value, 32));
}

export function readIdOrNil(value: unknown): string | null {
  return value === null ? null : readId(value);
}

export function writeId(id: string | null): Uint8Array | null {
  return id === null ? null : Buffer.from(id, "hex");
}
