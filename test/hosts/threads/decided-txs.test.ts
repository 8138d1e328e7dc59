import { expect, test } from "vitest";
import { appWith } from "../../support/apps.js";
import { started } from "../../support/cluster.js";

test("a decided listener can fetch the block's transactions, even while the cluster stops", async () => {
  const app = appWith(`getValue: (txs) => [...txs.toReversed(), Buffer.from("own")]`);
  const cluster = await started({ app, nodes: 1 });
  const blocks = [];
  cluster.on("decided", (block) => blocks.push({ block, txs: block.txs() }));
  await Promise.all([cluster.submit("a"), cluster.submit("b"), cluster.stop()]);
  const [{ block, txs }] = blocks;
  expect((await txs).map(String)).toEqual(["b", "a", "own"]);
  expect(Object.keys(block)).toEqual(["height", "round", "id", "parent", "stateHash", "txCount"]);
  await expect(block.txs()).rejects.toThrow("the cluster has stopped");
});
