import { asBuffer } from "../crypto/backend.js";
import type { AppContext, Application } from "./application.js";

const EQUALS = 0x3d;
const FORM = "a transaction must have the form key=value";

const wellFormed = (tx: Uint8Array) => tx.indexOf(EQUALS) > 0;

/** `key=value` sets a key. A query is a key, and its answer the value, or `undefined`. */
export function createKeyValueStore({ hash }: AppContext): Application {
  // Kept as one character to a byte, so that keys and values that are not UTF-8 stay distinct and whole.
  const entries = new Map<string, string>();
  let stateHash = hash("");
  return {
    check: (tx) => wellFormed(tx) || FORM,
    validate: ({ txs }) => txs.every(wellFormed) || FORM,
    apply({ txs }) {
      if (txs.length === 0) return stateHash;
      for (const tx of txs) {
        const [bytes, split] = [asBuffer(tx), tx.indexOf(EQUALS)];
        entries.set(bytes.toString("latin1", 0, split), bytes.toString("latin1", split + 1));
      }
      // Covers every write in order, which fixes the state, at the cost of this block alone.
      stateHash = hash(Buffer.concat([Buffer.from(stateHash), ...txs]));
      return stateHash;
    },
    query(key) {
      if (typeof key !== "string" && !(key instanceof Uint8Array)) throw new TypeError("a key is a string or bytes");
      const value = entries.get(Buffer.from(key).toString("latin1"));
      return value === undefined ? undefined : Buffer.from(value, "latin1").toString();
    },
  };
}
