import { asBuffer } from "../crypto/backend.js";
import { mapKeyOf } from "../crypto/map-key.js";
import type { AppContext, Application, StoredAppBlock } from "./application.js";

const EQUALS = 0x3d;
const HASH_BYTES = 32;
const FORM = "a transaction must have the form key=value";

/** Keys are short, so this is quicker than a call into Node's own search. */
function keyLengthOf(tx: Uint8Array): number {
  let length = 0;
  while (length < tx.length && tx[length] !== EQUALS) length++;
  return length;
}

function wellFormed(tx: Uint8Array): boolean {
  const keyLength = keyLengthOf(tx);
  return keyLength > 0 && keyLength < tx.length;
}

/** Tells `a=1`, `b=2` from `a=1b=2`. Stored blocks of format 1 were hashed without it. */
function lengthsOf(txs: readonly Uint8Array[]): Buffer {
  const lengths = Buffer.allocUnsafe(4 * (1 + txs.length));
  let offset = lengths.writeUInt32BE(txs.length);
  for (const { length } of txs) offset = lengths.writeUInt32BE(length, offset);
  return lengths;
}

/** The state hash, and then each entry after its length. Entries keep the order in which their keys were first set. */
function encodeState(stateHash: string, entries: readonly string[]): Buffer {
  const bytes = Buffer.allocUnsafe(entries.reduce((size, entry) => size + 4 + entry.length, HASH_BYTES));
  let offset = bytes.write(stateHash, "hex");
  for (const entry of entries) {
    offset = bytes.writeUInt32BE(entry.length, offset);
    offset += bytes.write(entry, offset, "latin1");
  }
  return bytes;
}

function decodeState(bytes: Buffer): { stateHash: string; entries: Buffer[] } {
  const entries: Buffer[] = [];
  let offset = HASH_BYTES;
  while (offset + 4 <= bytes.length) {
    const start = offset + 4;
    offset = start + bytes.readUInt32BE(offset);
    entries.push(bytes.subarray(start, offset));
  }
  if (offset !== bytes.length) throw new Error("this is not a snapshot of the key-value store");
  return { stateHash: bytes.toString("hex", 0, HASH_BYTES), entries };
}

/**
 * `key=value` sets a key. A query is a key, and its answer the value as text, or `undefined`. The query
 * `{ bytesAt: key }` gives the value as bytes.
 */
export function createKeyValueStore({ hash }: AppContext): Application {
  // Whole transactions by key, one character to a byte, so that keys and values that are not UTF-8 stay distinct and whole.
  const entries = new Map<string, string>();
  const set = (tx: Uint8Array) => entries.set(mapKeyOf(tx, keyLengthOf(tx)), asBuffer(tx).toString("latin1"));
  let stateHash = hash("");
  return {
    check: (tx) => wellFormed(tx) || FORM,
    validate: ({ txs }) => txs.every(wellFormed) || FORM,
    apply({ txs, format }: StoredAppBlock) {
      if (txs.length === 0) return stateHash;
      for (const tx of txs) set(tx);
      // The hash covers every write in order, which fixes the state, at the cost of this block alone.
      const boundaries = format === 1 ? [] : [lengthsOf(txs)];
      stateHash = hash(Buffer.concat([Buffer.from(stateHash), ...boundaries, ...txs]));
      return stateHash;
    },
    snapshot: () => encodeState(stateHash, [...entries.values()]),
    restore(bytes) {
      const state = decodeState(asBuffer(bytes));
      stateHash = state.stateHash;
      entries.clear();
      for (const entry of state.entries) set(entry);
    },
    query(request) {
      const bytesAt = (request as { bytesAt?: unknown } | null | undefined)?.bytesAt;
      const key = bytesAt ?? request;
      if (typeof key !== "string" && !(key instanceof Uint8Array)) throw new TypeError("a key is a string or bytes");
      const entry = entries.get(mapKeyOf(Buffer.from(key)));
      if (entry === undefined) return undefined;
      const value = Buffer.from(entry.slice(entry.indexOf("=") + 1), "latin1");
      return bytesAt === undefined ? value.toString() : new Uint8Array(value);
    },
  };
}
