import { expect, test } from "vitest";
import { run, simulate } from "../../src/index.js";
import { appWith, countingApp, generating } from "../support/apps.js";
import { cli, scratch } from "../support/cli.js";

const LEDGER = "examples/ledger/app.js";
const MODES = [
  ["proposers", {}],
  ["a client", { rate: 200 }],
];

test.each(MODES)("a generate that hangs at %s ends the run", async (_, mode) => {
  const options = { app: generating(`while (index === 3); return "a";`), nodes: 1, appTimeout: 1000, ...mode };
  for (const start of [run, simulate])
    await expect(start(options)).rejects.toThrow("application failed in generate(3): no answer in 1000 ms");
});

test.each(MODES)("on a stored chain, the indexes of %s go on", async (_, mode) => {
  const options = {
    app: countingApp(),
    nodes: 1,
    heights: 5,
    blockTxs: 4,
    snapshotEvery: 2,
    dataDir: scratch(),
    ...mode,
  };
  await run(options);
  const { outcome, transactions } = await run(options);
  expect(outcome).toBe("ok");
  expect(transactions.decided).toBeGreaterThanOrEqual(5);
});

test("load waits for a mempool that is full in bytes, and leaves no gap", async () => {
  const app = countingApp({ padding: 2 ** 20 });
  const { transactions } = await simulate({
    app,
    nodes: 1,
    rate: 1e5,
    heights: 30,
    faults: [{ at: 0, pause: 0, for: 100 }],
  });
  // The mempool holds 64 of them, and the application throws at a gap.
  expect(transactions.decided).toBeGreaterThan(64);
});

test("an application that throws on the default load is pointed to generate", async () => {
  const app = appWith("apply: ({ txs }) => JSON.parse(txs[0])");
  await expect(simulate({ app })).rejects.toThrow(/apply at height 1: .* export generate\(index, context\)/);
});

test("bench says when it has found the limit of generate, and not of the cluster", async () => {
  const app = generating(`Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20); return "a";`);
  const flags = "--nodes 1 --rate 400,800 --duration 1s --warmup 0 --repeats 1".split(" ");
  const { stdout } = await cli("bench", "--app", app, ...flags);
  expect(stdout).toContain("That is the limit of the application's generate, and not of the cluster.");
  expect(stdout).toContain("warning: the application's generate limited the rate");
});

test.each(MODES)("the ledger takes all the transfers that %s make, and every node verifies each", async (_, mode) => {
  const { outcome, transactions, txSignatures } = await run({ app: LEDGER, heights: 10, blockTxs: 40, ...mode });
  expect({ outcome, refused: transactions.refused }).toEqual({ outcome: "ok", refused: 0 });
  expect(transactions.decided).toBeGreaterThanOrEqual(mode.rate ? 10 : 400);
  expect(txSignatures.verified).toBeGreaterThanOrEqual(6 * transactions.decided);
});

test("bench --saturate measures the ledger's own transfers", async () => {
  const flags = "--saturate --simulate --delay 50ms --block-txs 20 --rate 100 --duration 1s --repeats 1 --json";
  const { rows } = JSON.parse((await cli("bench", "--app", LEDGER, ...flags.split(" "))).stdout);
  expect(Math.max(...rows.map(({ txPerSecond }) => txPerSecond.median))).toBe(200);
  expect(rows.map(({ load }) => load.refused.max)).toEqual(rows.map(() => 0));
});
