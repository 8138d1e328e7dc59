import { describe, expect, test } from "vitest";
import { InputError, run, simulate, startCluster } from "../../src/index.js";
import { appWith, NEVER } from "../support/apps.js";
import { scratchFile } from "../support/cli.js";

describe.each([
  ["run", run],
  ["simulate", simulate],
])("%s", (_, start) => {
  const attempt = (methods, rest) =>
    start({ app: appWith(methods), heights: 4, blockTxs: 2, stallTimeout: "60s", ...rest });

  test("an application that is not deterministic is a violation, named by node and height", async () => {
    const { outcome, violation } = await attempt(`apply: ({ height }) => (here(height) ? "odd" : "same")`, {
      heights: 2,
    });
    expect({ outcome, ...violation }).toMatchObject({
      outcome: "violation",
      invariant: "determinism",
      height: 2,
      message: expect.stringContaining("node 2"),
    });
  });

  test("a decided block that a correct node finds invalid is a violation", async () => {
    const { violation } = await attempt(`validate: ({ height }) => !here(height) || "not to my taste"`);
    expect(violation).toMatchObject({
      invariant: "validity",
      height: 2,
      message: expect.stringContaining("node 2 finds it invalid: not to my taste"),
    });
  });

  test.each([
    ["throws", `Promise.reject(new Error("boom"))`],
    ["hangs", NEVER],
  ])("a proposer whose getValue %s still precommits nil, which the quorum needs", async (kind, failure) => {
    const options = { heights: 2, timeoutPropose: kind === "hangs" ? 700 : 200, faults: [{ at: 0, crash: 5 }] };
    const result = await attempt(`getValue: (txs, height) => (here(height) ? ${failure} : txs)`, options);
    expect(result).toMatchObject({ outcome: "ok", heights: 2 });
    expect(result.warnings[0]).toContain("node 2's application failed in getValue at height 2");
  });

  test("an application that never starts is reported", async () => {
    const app = scratchFile("app.mjs", `export default () => ${NEVER};`);
    await expect(start({ nodes: 1, app, appTimeout: 100 })).rejects.toThrow("node 0's application failed in start");
  });

  test("a module that is no application is bad input", async () => {
    for (const source of ["export const apply = 1;", "export default () => ({});", "syntax error here"]) {
      await expect(start({ nodes: 1, app: scratchFile("app.mjs", source) })).rejects.toThrow(InputError);
    }
  });
});

test("a thread that dies unasked ends the run with its error", async () => {
  const dying = (how) => run({ duration: "1h", app: appWith(`validate({ height }) { if (here(height)) ${how}; }`) });
  await expect(dying(`setTimeout(() => { throw new Error("stray"); })`)).rejects.toThrow("node 2's thread died: stray");
  await expect(dying("process.exit(7)")).rejects.toThrow("node 2's thread exited with code 7");
});

test("transactions that getValue copies, reorders or leaves for later are still applied once each", async () => {
  const app = scratchFile(
    "app.mjs",
    `export default () => {
      const seen = new Set();
      return {
        getValue: (txs) => txs.slice(0, 5).reverse().map((tx) => Uint8Array.from(tx)),
        apply({ txs }) {
          for (const tx of txs) if (seen.size === seen.add(String(tx)).size) throw new Error("applied twice");
          return String(seen.size);
        },
      };
    };`,
  );
  const { outcome, transactions } = await simulate({ app, rate: 300, delay: 5, duration: 1000 });
  expect({ outcome, refused: transactions.refused }).toEqual({ outcome: "ok", refused: 0 });
  expect(transactions.decided).toBeGreaterThan(280);
});

test.each([
  ["validate", `validate: ({ txs }) => !txs.some(poison) || "it is poison"`],
  ["getValue", `getValue: (txs) => txs.map((tx) => (poison(tx) ? tx.no.such : tx))`],
])("a transaction that passes check and spoils %s is refused, and the others go through", async (_, method) => {
  const app = scratchFile(
    "app.mjs",
    `const poison = (tx) => String(tx) === "bad"; export default () => ({ apply: () => "same", ${method} });`,
  );
  const cluster = await startCluster({ app, timeoutPropose: 30, timeoutPrecommit: 10 });
  const settled = await Promise.allSettled(["a", "b", "bad", "c", "d"].map((tx) => cluster.submit(tx)));
  const { warnings } = await cluster.stop();
  expect(settled.map(({ reason }) => reason?.message)).toEqual([
    undefined,
    undefined,
    expect.stringContaining("left it out"),
    undefined,
    undefined,
  ]);
  expect(warnings).toContainEqual(expect.stringContaining("no block can hold it"));
});

test("a run whose load is all refused stalls, with the reason", async () => {
  const { outcome, reason } = await simulate({ app: appWith(`check: () => "never"`), rate: 20, heights: 3 });
  expect({ outcome, reason }).toEqual({ outcome: "stalled", reason: expect.stringContaining("was refused: never") });
});
