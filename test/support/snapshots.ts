import { expect } from "vitest";

export const PRUNED = { delay: 10, snapshotEvery: 4, retainBlocks: 2, heights: 60 };
export const CUT_OFF = [
  { at: 50, partition: [[0]] },
  { at: 1500, heal: true },
];

export function expectJumped(result, heights = PRUNED.heights) {
  expect(result).toMatchObject({ outcome: "ok", heights, warnings: [] });
  expect(result.recovery.fetchedSnapshots).toBeGreaterThan(0);
  expect(Object.values(result.rounds).reduce((sum, count) => sum + count)).toBe(heights);
}
