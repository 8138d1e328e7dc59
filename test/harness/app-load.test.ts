import { expect, test } from "vitest";
import { makePlan } from "../../src/harness/make-plan.js";
import { runSimulation } from "../../src/hosts/simulator/simulation.js";
import { resolveScenario } from "../../src/scenario/resolve.js";
import { appWith, countingApp, generating } from "../support/apps.js";

/** It runs on this thread, which is quicker than starting one. */
async function simulate(options) {
  const { plan, keys } = makePlan(
    await resolveScenario({ delay: 5, blockTxs: 10, ...options }, "simulate"),
    "simulate",
  );
  return (await runSimulation(plan, keys)).result;
}

const RESTART = [
  { at: 20, crash: 2 },
  { at: 60, restart: 2 },
];

test.each([
  ["all is well", {}, {}, 120],
  ["a node restarts", {}, { faults: RESTART }, 120],
  ["a node restarts from a snapshot", {}, { faults: RESTART, snapshotEvery: 1, retainBlocks: 1 }, 120],
  ["a proposer is silent", {}, { byzantine: "5:silent" }, 120],
  ["blocks are pipelined", {}, { pipeline: true }, 120],
  ["transactions are signed", {}, { signedTxs: true }, 120],
  ["check refuses every other one", { methods: "check: (tx) => read(tx) % 2 === 0", step: 2 }, { blockTxs: 9 }, 49],
  ["check takes only the next nonce", { methods: "check: (tx) => read(tx) === next" }, {}, 12],
  ["a pipelined block cannot pass check", { methods: "check: (tx) => read(tx) === next" }, { pipeline: true }, 12],
  ["getValue takes three", { methods: "getValue: (txs) => txs.slice(0, 3)" }, {}, 36],
  ["only three fit a block", { padding: 2 ** 20 }, { nodes: 1, heights: 2 }, 6],
])("proposers skip and repeat no index when %s", async (_, app, options, decided) => {
  const result = await simulate({ app: countingApp(app), heights: 12, ...options });
  expect(result).toMatchObject({ outcome: "ok", transactions: { decided } });
});

test("load that a full mempool refuses uses no index", async () => {
  const { transactions, generator } = await simulate({ app: countingApp(), rate: 5000, mempoolSize: 30, heights: 20 });
  expect(transactions.refused).toBeGreaterThan(100);
  expect(transactions.decided).toBeGreaterThan(100);
  expect(generator).toMatchObject({ timeShare: 0, limiting: false });
});

test.each([
  ["throw new Error('boom')", "boom"],
  ["return 7", "it returned 7. Return a string or a Uint8Array"],
  ["return", "it returned undefined"],
  ["return Promise.reject(new Error('late'))", "it must not be async"],
  ["return new Uint8Array(2 ** 20 + 1)", "it returned 1048577 bytes, which is over the limit of 1048576"],
])("a generate that does `%s` ends the run, named by index", async (body, message) => {
  const app = generating(`if (index !== 3) return "a"; ${body};`);
  await expect(simulate({ app })).rejects.toThrow(`'s application failed in generate(3): ${message}`);
  await expect(simulate({ app, rate: 100 })).rejects.toThrow(`the application failed in generate(3): ${message}`);
});

test.each([
  ["check", `check: () => "no"`, {}],
  ["check, under a rate", `check: () => "no"`, { rate: 100 }],
  ["validate", "validate: ({ txCount }) => txCount === 0", {}],
  ["getValue", "getValue: () => []", {}],
])("an application that refuses the default load in %s is pointed to generate", async (_, methods, options) => {
  const { warnings } = await simulate({ app: appWith(methods), heights: 3, stallTimeout: 200, ...options });
  expect(warnings).toContainEqual(expect.stringContaining("export generate(index, context)"));
});

test("the result does not take an application's own load for key=value filler", async () => {
  const app = countingApp({ methods: "check: (tx) => read(tx) < 5", padding: 40 });
  const { warnings, generator } = await simulate({ app, heights: 1 });
  expect(warnings).toEqual(["the application refused 5 transactions from its own generate"]);
  expect(generator.meanTxBytes).toBe(40);
});
