// This build has no native add-on to load, and never compiles code from its input.
import msgpackr from "msgpackr/index-no-eval";
import { asBuffer } from "../crypto/backend.js";
import { Malformed } from "./fields.js";
import { isPlainMsgpack } from "./msgpack-guard.js";

const OPTIONS = { useRecords: false, structuredClone: false };
const packr = new msgpackr.Packr(OPTIONS);
const unpackr = new msgpackr.Unpackr(OPTIONS);

/** A view of a buffer that other results share. Never post it as it is: postMessage would copy the whole buffer. */
export function pack(value: unknown): Uint8Array {
  return packr.pack(value);
}

/**
 * Reads only what `isPlainMsgpack` accepts, and throws `Malformed` for the rest. Binary values in the result alias `bytes`.
 * Nothing that we write exceeds the default bound: a long list's entries each hold an id or a signature.
 */
export function unpack(bytes: Uint8Array, mostElements = 4096 + bytes.length / 6): unknown {
  if (!isPlainMsgpack(bytes, mostElements)) throw new Malformed();
  return unpackr.unpack(asBuffer(bytes));
}
