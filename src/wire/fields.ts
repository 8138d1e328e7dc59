import { LIMITS } from "../base/limits.js";
import { toHex } from "../crypto/backend.js";

/** Thrown by the readers below. msgpackr decodes far more types than we send, so every field goes through one. */
export class Malformed extends Error {}

export function readInteger(value: unknown, least = 0, most: number = LIMITS.height): number {
  if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > most) throw new Malformed();
  // Turns -0 into 0.
  return value + 0;
}

export function readBytes(value: unknown, least: number, most = least): Uint8Array {
  if (!(value instanceof Uint8Array) || value.length < least || value.length > most) throw new Malformed();
  return value;
}

export function readList(value: unknown, least: number, most = least): readonly unknown[] {
  if (!Array.isArray(value) || value.length < least || value.length > most) throw new Malformed();
  return value;
}

export function readId(value: unknown): string {
  return toHex(readBytes(value, 32));
}

export function readIdOrNil(value: unknown): string | null {
  return value === null ? null : readId(value);
}

export function writeId(id: string | null): Uint8Array | null {
  return id === null ? null : Buffer.from(id, "hex");
}
