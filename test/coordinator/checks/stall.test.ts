import { expect, test } from "vitest";
import { appWith } from "../../support/apps.js";
import { simulated } from "../../support/simulated.js";

test.each([{ heights: 1 }, { duration: "5s" }])(
  "rounds that fail on good links are a stall, with %j",
  async (limit) => {
    const result = await simulated({ ...limit, app: appWith(`validate: () => "never"`) });
    expect(result).toMatchObject({ outcome: "stalled", reason: expect.stringContaining("no decision for") });
    expect(result.elapsedMs).toBeLessThan(30_000);
  },
);

test("slow links do not excuse a missing quorum", async () => {
  const faults = [
    { at: 0, network: { delay: "1min" } },
    { at: 0, crash: [0, 1] },
  ];
  const result = await simulated({ heights: 1, faults });
  expect(result.outcome).toBe("stalled");
  expect(result.elapsedMs).toBeLessThan(2 * result.scenario.stallTimeout);
});

test.each([
  ["1s", "blocks were decided, but none of the submitted transactions was"],
  ["1min", "blocks are decided, but no waiting transaction has been for 3000 ms"],
])("a client that gets nothing decided in %s is noticed", async (duration, reason) => {
  const result = await simulated({ app: appWith("getValue: () => []"), rate: 100, delay: 10, duration });
  expect(result).toMatchObject({ outcome: "stalled", reason });
  expect(result.heights).toBeGreaterThan(10);
});

test("a transaction that is always passed over is refused at the txTimeout, and is not waited for at full speed", async () => {
  const app = appWith("getValue: () => []");
  const options = { app, rate: 0.01, txTimeout: "2s", stallTimeout: "1min", delay: 1 };
  expect((await simulated({ ...options, duration: "1.9s" })).transactions).toMatchObject({ refused: 0, unfinished: 1 });
  const { transactions, warnings, heights } = await simulated({ ...options, duration: "3s" });
  expect(transactions).toMatchObject({ refused: 1, unfinished: 0 });
  expect(warnings).toContainEqual(expect.stringContaining("left it out for 2000 ms, which is the txTimeout"));
  expect(heights).toBeLessThan(40);
});

test("a getValue that rewrites what it is offered is told so", async () => {
  const app = appWith(`getValue: (txs) => txs.map((tx) => Buffer.from(tx + " stamped"))`);
  const { outcome, reason } = await simulated({ app, rate: 10, delay: 10, duration: "2s" });
  expect({ outcome, reason }).toEqual({ outcome: "stalled", reason: expect.stringContaining("return them unchanged") });
});
