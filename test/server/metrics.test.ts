import { expect, test } from "vitest";
import { NodeMetrics } from "../../src/server/metrics.js";

test("a proposer's false time does not spoil the block intervals", async () => {
  const chain = { chainId: "ab", powers: [1], publicKeys: [Buffer.alloc(32)] };
  const metrics = new NodeMetrics({ id: 0, chain }, {});
  for (const [height, proposedMs] of [1000, 1500, 1e306, 3000, 3250, Number.NaN, 4000].entries())
    metrics.applied({ height, proposedMs, txCount: 0 });
  const { values } = await metrics.blockInterval.get();
  expect(values.slice(-2).map(({ value }) => value)).toEqual([0.75, 2]);
});
