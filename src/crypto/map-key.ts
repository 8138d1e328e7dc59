import { asBuffer, sha256 } from "./backend.js";

const MOST_PLAIN_BYTES = 1024;

/**
 * Names bytes that a peer or a client chose, in a `Map` or a `Set`. Their text would let it choose keys that all collide:
 * V8 hashes a string of 16 Ki characters or more by its length alone, and in some versions a numeral by its value.
 */
export function mapKeyOf(bytes: Uint8Array, length = bytes.length): string {
  if (length > MOST_PLAIN_BYTES) return sha256(bytes.subarray(0, length));
  return `=${asBuffer(bytes).toString("latin1", 0, length)}`;
}
