// This build has no native add-on to load, and never compiles code from its input.
import msgpackr from "msgpackr/index-no-eval";
import { asBuffer } from "../crypto/backend.js";

const OPTIONS = { useRecords: false, structuredClone: false };
const packr = new msgpackr.Packr(OPTIONS);
let unpackr = new msgpackr.Unpackr(OPTIONS);

/** A view of a buffer that other results share. Never post it as it is: postMessage would copy the whole buffer. */
export function pack(value: unknown): Uint8Array {
  return packr.pack(value);
}

/** Binary values in the result alias `bytes`. */
export function unpack(bytes: Uint8Array): unknown {
  try {
    return unpackr.unpack(asBuffer(bytes));
  } catch (error) {
    // Half-read input may have left definitions behind.
    unpackr = new msgpackr.Unpackr(OPTIONS);
    throw error;
  }
}
