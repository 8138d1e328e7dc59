import { asBuffer } from "../../crypto/backend.js";

/** Bytes on their way through a port. */
export type Parcel = string | ArrayBuffer;

/** Below this, a one-byte string crosses a port about three times as fast as a buffer, which needs its own allocation. */
const MOST_STRING_BYTES = 4096;

/**
 * Exactly these bytes: postMessage would copy the whole of the buffer that a view is cut from.
 * A large parcel is a copy, and is added to `moved`, the transfer list.
 */
export function wrap(bytes: Uint8Array, moved: ArrayBuffer[]): Parcel {
  if (bytes.length <= MOST_STRING_BYTES) return asBuffer(bytes).toString("latin1");
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  moved.push(copy.buffer);
  return copy.buffer;
}

export function unwrap(parcel: Parcel): Buffer {
  return typeof parcel === "string" ? Buffer.from(parcel, "latin1") : Buffer.from(parcel);
}
