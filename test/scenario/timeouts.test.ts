import { expect, test } from "vitest";
import { resolveScenario } from "../../src/scenario/resolve.js";

const timeoutWith = async (options) =>
  (await resolveScenario({ signedTxs: true, crypto: "node", ...options }, "cluster")).scenario.timeoutPropose;

test("a standing cluster waits seconds for a dead proposer, unless it is told to expect large signed blocks", async () => {
  expect(await timeoutWith({})).toBeLessThan(5000);
  expect(await timeoutWith({ blockTxs: 10_000 })).toBeGreaterThan(60_000);
});
