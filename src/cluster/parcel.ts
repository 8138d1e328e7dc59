import type { MessagePort } from "node:worker_threads";
import { asBuffer } from "../crypto/backend.js";
import { pack, unpack } from "../wire/msgpack.js";

/** Nested arrays of numbers and bytes, on their way between threads. */
export type Parcel = string | unknown[];

/** Below this, a one-byte string crosses a port about three times as fast as a buffer, which needs its own allocation. */
const MOST_STRING_BYTES = 4096;

/** `bytes` is roughly how much the contents hold. A large buffer is copied once, and the copy is then moved. */
export function post(port: MessagePort, contents: readonly unknown[], bytes: number): void {
  if (bytes <= MOST_STRING_BYTES) {
    port.postMessage(asBuffer(pack(contents)).toString("latin1"));
    return;
  }
  const moved: ArrayBuffer[] = [];
  port.postMessage(withOwnBuffers(contents, moved), moved);
}

export function open(parcel: Parcel): unknown[] {
  return typeof parcel === "string" ? (unpack(Buffer.from(parcel, "latin1")) as unknown[]) : parcel;
}

/** postMessage would copy the whole of the buffer that a view is cut from. */
function withOwnBuffers(value: unknown, moved: ArrayBuffer[]): unknown {
  if (Array.isArray(value)) return value.map((item) => withOwnBuffers(item, moved));
  if (!(value instanceof Uint8Array)) return value;
  if (value.length <= MOST_STRING_BYTES) return new Uint8Array(value);
  const copy = Buffer.allocUnsafeSlow(value.length);
  copy.set(value);
  moved.push(copy.buffer);
  return copy;
}
