import { createRequire } from "node:module";
import type * as Msgpackr from "msgpackr";
import { asBuffer } from "../crypto/backend.js";

// This build is one file with no native add-on, so it loads quickly, and it never compiles code from its input.
const { Packr, Unpackr }: typeof Msgpackr = createRequire(import.meta.url)("msgpackr/index-no-eval");

const OPTIONS = { useRecords: false, structuredClone: false };
const packr = new Packr(OPTIONS);
let unpackr = new Unpackr(OPTIONS);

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
    unpackr = new Unpackr(OPTIONS);
    throw error;
  }
}
