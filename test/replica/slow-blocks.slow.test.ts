import { expect, test } from "vitest";
import { run } from "../../src/index.js";
import { BACKENDS } from "../support/backends.js";
import { scratchFile } from "../support/cli.js";
import { TORSION } from "../support/signatures.js";

/** Valid for any payload, and only on the slow path: the key is the identity, R has order 8, and s is zero. */
const SEAL = [...TORSION[0].toBytes(), ...TORSION[1].toBytes(), ...new Uint8Array(32)];

/** Node 1 proposes 30,000 of them, which take six nodes minutes to check. */
const appWith = (validate) =>
  scratchFile(
    "app.mjs",
    `const slow = Array.from({ length: 30000 }, () => Uint8Array.from([1, ${SEAL}]));
    export default ({ node, verify }) => ({
      getValue: (txs, height) => (node === 1 && height === 1 ? slow : []),
      ${validate}
      apply({ txCount }) {
        if (txCount > 0) throw new Error("the slow block was decided");
        return "same";
      },
    });`,
  );

const WAYS = {
  signedTxs: "",
  "context.verify": "validate: async ({ txs }) => (await verify(txs)).every(Boolean),",
  "a verify that is not awaited": "validate({ txs }) { verify(txs).then(() => {}); return txs.length === 0; },",
};
const SLOW_BACKENDS = BACKENDS.filter((name) => name === "sodium" || name === "node");
const TIMEOUTS = { timeoutPropose: "1500ms", timeoutPrecommit: "200ms", appTimeout: "1s", stallTimeout: "20s" };

test.each([
  ...SLOW_BACKENDS.flatMap((crypto) => Object.keys(WAYS).map((way) => [crypto, "pool", way])),
  ["node", "inline", "context.verify"],
])("on %s in %s mode, a block of slow signatures under %s costs only its round", async (crypto, verify, way) => {
  const application = { app: appWith(WAYS[way]), signedTxs: way === "signedTxs" };
  const result = await run({ crypto, verify, heights: 4, blockTxs: 1, ...TIMEOUTS, ...application });
  expect(result).toMatchObject({ outcome: "ok", heights: 4 });
  expect(result.rounds[0]).toBeLessThan(4);
});
