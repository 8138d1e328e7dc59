import { deepStrictEqual } from "node:assert";
import { Bundle, MOST_MEMBERS } from "../../../src/wire/bundle.js";
import type { Target } from "../target.js";

const NONCE = "ab".repeat(16);

export default function bundleTarget(): Target<{ bundle: Bundle; txs: Buffer[] }> {
  const tx = Buffer.from("colour=blue");
  return {
    seeds: () => [1, 3, MOST_MEMBERS].map((count) => Bundle.create(NONCE, 7, Array(count).fill(tx)).bytes),
    read(bytes) {
      const bundle = Bundle.parse(bytes);
      return bundle && { bundle, txs: Array.from({ length: bundle.count }, (_, member) => bundle.tx(member)) };
    },
    check(result, bytes) {
      if (!result) return;
      // A bundle's id is the hash of its bytes, so it must have no second encoding.
      const { nonce, epoch, open, bytes: parsed } = result.bundle;
      const encoded = Bundle.create(nonce, epoch, result.txs).relabelled(epoch, open).bytes;
      deepStrictEqual(encoded, bytes.subarray(0, parsed.length));
    },
  };
}
