import type { MessagePort } from "node:worker_threads";
import { asBuffer } from "../crypto/backend.js";

/** Bytes on their way between threads. */
export type Parcel = string | ArrayBuffer;

/** Below this, a one-byte string crosses a port about three times as fast as a buffer, which needs its own allocation. */
const MOST_STRING_BYTES = 4096;

/** Sends exactly these bytes, never the larger buffer that they may be a view of. */
export function post(port: MessagePort, bytes: Uint8Array): void {
  if (bytes.length <= MOST_STRING_BYTES) {
    port.postMessage(asBuffer(bytes).toString("latin1"));
    return;
  }
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  port.postMessage(copy.buffer, [copy.buffer]);
}

export function open(parcel: Parcel): Buffer {
  return typeof parcel === "string" ? Buffer.from(parcel, "latin1") : Buffer.from(parcel);
}
