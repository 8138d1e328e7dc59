import { expect } from "vitest";

export function expectChain(result, heights) {
  expect(result).toMatchObject({ outcome: "ok", heights, simulated: false, witness: { height: heights } });
  expect(new Set(result.nodes.map(({ height, head }) => `${height} ${head}`)).size).toBe(1);
}

/** Timeouts that even a very busy machine does not reach, so that every height is the good case. */
export const PATIENT = { timeoutPropose: "60s", timeoutPrecommit: "60s", repairInterval: "60s", stallTimeout: "60s" };
