import { expect, test } from "vitest";
import { Load } from "../../../bench/peer/load.js";
import { entryOf, txAt } from "../../../bench/peer/workload.js";

/** A node that makes a block of each batch, and shows its blocks through `shown`. */
function saturate(shown) {
  const blocks = [];
  const node = {
    broadcast: async (txs) => void blocks.push(txs),
    height: async () => blocks.length,
    countTxs: async (from, to) => blocks.slice(from - 1, to).flat().length,
    txsAt: async (height) => shown(blocks[height - 1]),
    query: async (key) =>
      blocks
        .flat()
        .map(entryOf)
        .findLast((entry) => entry.key === key)?.value,
  };
  return new Load([node]).saturate(1200, { warmupMs: 0, durationMs: 0 });
}

test("an engine that does the work gets a rate", async () => {
  expect(await saturate((txs) => txs)).toBeGreaterThan(0);
});

test.for([
  ["is repeated", (txs) => txs[1], "distinct transactions, and"],
  ["is altered", (txs) => `${txs[0]}x`, "never sent"],
  ["is yet to be sent", () => txAt(1e9), "never sent"],
])("an engine gets none if a transaction in its blocks %s", async ([, replacement, why]) => {
  await expect(saturate((txs) => txs.with(0, replacement(txs)))).rejects.toThrow(why);
});
