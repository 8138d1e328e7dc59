import { expect, test } from "vitest";
import { InputError } from "../../../src/index.js";
import { scratchFile } from "../../support/cli.js";
import { started } from "../../support/cluster.js";

const appOf = (methods) =>
  scratchFile(
    "app.mjs",
    `export default () => { const seen = []; return {
    apply({ txs }) { seen.push(...txs.map(String)); return seen.join(); },
    query: () => seen,
    ${methods}
  }; };`,
  );

test("a getValue that takes the two highest fees a block gets no valid transaction refused", async () => {
  const app = appOf("getValue: (txs) => txs.toSorted((a, b) => Number(String(b)) - Number(String(a))).slice(0, 2)");
  const cluster = await started({ app });
  const fees = Array.from({ length: 30 }, (_, fee) => String(fee));
  await Promise.all(fees.map((fee) => cluster.submit(fee)));
  expect(await cluster.query()).toEqual(fees.toReversed());
});

test("a transaction that is passed over waits until it is wanted, or fails its check", async () => {
  const app = appOf(`
    check: (tx) => String(tx) !== "stale" || !seen.includes("go") || "it is too late",
    getValue: (txs) => txs.filter((tx) => String(tx) !== "stale" && (String(tx) !== "patient" || seen.length >= 16)),
  `);
  // Both fill the first block that is offered, and must not keep the later ones out.
  const cluster = await started({ app, blockTxs: 2 });
  const patient = cluster.submit("patient");
  const stale = expect(cluster.submit("stale")).rejects.toThrow("refused: it is too late");
  for (let count = 0; count < 15; count++) await cluster.submit("other");
  await cluster.submit("go");
  await Promise.all([patient, stale]);
  expect(await cluster.query()).toEqual([...Array(15).fill("other"), "go", "patient"]);
});

test("a submit or a query can name a node, which answers from its own state", async () => {
  const cluster = await started({ stallTimeout: "60s" });
  await cluster.submit("a=1", { node: 4 });
  expect(await cluster.query("a", { node: 4 })).toBe("1");

  await cluster.inject({ partition: [[4]] });
  let resolved = false;
  const throughCutOff = cluster.submit("b=1", { node: 4 }).then(() => {
    resolved = true;
  });
  await cluster.submit("a=2");
  expect([await cluster.query("a", { node: 4 }), await cluster.query("a"), resolved]).toEqual(["1", "2", false]);
  await cluster.inject({ heal: true });
  await throughCutOff;
  expect(await cluster.query("b", { node: 4 })).toBe("1");

  await cluster.inject({ crash: 4 });
  await expect(cluster.query("a", { node: 4 })).rejects.toThrow("node 4 is down");
  await expect(cluster.submit("a=3", { node: 4 })).rejects.toThrow("node 4 is down");
  await expect(cluster.query("a", { node: 6 })).rejects.toThrow("there is no node 6");
  await expect(cluster.submit("a=3", { nod: 1 })).rejects.toThrow(InputError);
});
