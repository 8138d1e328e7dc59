import { createRequire } from "node:module";
import type * as Msgpackr from "msgpackr";
import { asBuffer } from "../crypto/backend.js";

const OPTIONS = { useRecords: false, structuredClone: false };
let packr: Msgpackr.Packr | undefined;
let unpackr: Msgpackr.Unpackr | undefined;

/** This build is one file with no native add-on, and never compiles code from its input. It loads on first use. */
function msgpackr(): typeof Msgpackr {
  return createRequire(import.meta.url)("msgpackr/index-no-eval");
}

/** A view of a buffer that other results share. Never post it as it is: postMessage would copy the whole buffer. */
export function pack(value: unknown): Uint8Array {
  packr ??= new (msgpackr().Packr)(OPTIONS);
  return packr.pack(value);
}

/** Binary values in the result alias `bytes`. */
export function unpack(bytes: Uint8Array): unknown {
  unpackr ??= new (msgpackr().Unpackr)(OPTIONS);
  try {
    return unpackr.unpack(asBuffer(bytes));
  } catch (error) {
    // Half-read input may have left definitions behind.
    unpackr = undefined;
    throw error;
  }
}
