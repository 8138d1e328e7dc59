import { describe, expect, test } from "vitest";
import { run } from "../../../src/index.js";
import { expectChain } from "../../support/chain.js";

describe.each([
  { protocol: "fast", nodes: 6 },
  { protocol: "classic", nodes: 4 },
])("$protocol with f + 1 nodes down", (cluster) => {
  const crash = { at: 0, crash: [0, 3] };

  test("halts without harm, and resumes when one returns", async () => {
    const result = await run({ ...cluster, heights: 8, stallTimeout: "60s", faults: [crash, { at: 500, restart: 3 }] });
    expect(result).toMatchObject({ outcome: "ok", heights: 8, recovery: { restarts: 1 } });
    expect(result.timeline.heights.slice(0, Math.floor(500 / result.timeline.bucketMs))).not.toContain(1);
    expect(result.nodes.map(({ up }) => up).slice(0, 4)).toEqual([false, true, true, true]);
  });

  test("is stalled, with the reason, if none returns", async () => {
    for (const limit of [{ heights: 5, stallTimeout: 300 }, { duration: 300 }]) {
      const { outcome, reason, heights } = await run({ ...cluster, ...limit, faults: [crash] });
      expect({ outcome, heights }).toEqual({ outcome: "stalled", heights: 0 });
      expect(reason).toContain(
        `nodes 0, 3 are down, which leaves a power of ${cluster.nodes - 2} where a quorum needs ${cluster.nodes - 1}`,
      );
    }
  });
});

test.each([
  ["fast", "pool"],
  ["classic", "inline"],
])("%s in %s mode comes through every kind of fault", async (protocol, verify) => {
  const faults = [
    { at: 50, crash: 2 },
    { at: 60, restart: 2 },
    { at: 70, crash: 2 },
    { at: 200, restart: 2 },
    {
      at: 300,
      partition: [
        [0, 1, 2],
        [3, 4, 5],
      ],
    },
    { at: 450, heal: true },
    { at: 500, cut: { from: 0 } },
    { at: 500, network: { loss: 0.2, duplicate: 0.2, jitter: 5, bandwidth: "100Mbit" } },
    { at: 600, pause: 4, for: 200 },
    { at: 700, heal: true },
    { at: 750, crash: [0, 1, 2, 3, 4, 5] },
    { at: 760, restart: [0, 1, 2, 3, 4, 5] },
  ];
  // At 2Δ a height, 80 heights cannot be over before the last event.
  const result = await run({ protocol, verify, delay: 5, heights: 80, blockTxs: 2, stallTimeout: "60s", faults });
  expectChain(result, 80);
  expect(result.faults).toHaveLength(faults.length);
  expect(result.evidence).toEqual([]);
});
