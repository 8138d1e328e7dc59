import { isUtf8 } from "node:buffer";
import type { ShownTx } from "./snapshot.js";

const MOST_TXS = 100;
const MOST_CHARACTERS = 120;
/** Control characters would not show, apart from white space. */
const UNPRINTABLE = /[^\P{Cc}\t\n\r]/u;

/** The starts of a block's first transactions: as text where they are text, and otherwise in hex. */
export function shownTxs(txs: readonly Uint8Array[]): ShownTx[] {
  return txs.slice(0, MOST_TXS).map((tx) => {
    // No character takes more than four bytes.
    const head = Buffer.from(tx.subarray(0, 4 * (MOST_CHARACTERS + 1)));
    const isText = isUtf8(tx) && !UNPRINTABLE.test(head.toString());
    const characters = [...head.toString(isText ? "utf8" : "hex")];
    return {
      bytes: tx.length,
      encoding: isText ? "text" : "hex",
      start: characters.slice(0, MOST_CHARACTERS).join(""),
      cutShort: characters.length > MOST_CHARACTERS,
    };
  });
}
