import { afterEach, expect, test, vi } from "vitest";
import { node } from "../../../src/crypto/node.js";
import { simulateScenario } from "../../../src/hosts/simulator/simulate.js";
import { simulate } from "../../../src/index.js";

afterEach(() => vi.restoreAllMocks());

// The witness runs on the caller's thread, so it meets the back end as it is planted here.
test.each([
  ["alone", "verifier", () => () => true],
  ["in a batch", "verifyAll", (claims) => claims.map(() => true)],
])("a back end that accepts everything %s makes the run a violation", async (how, method, planted) => {
  vi.spyOn(node, method).mockImplementation(planted);
  expect(await simulate({ crypto: "node", signatures: "real", heights: 1 })).toMatchObject({
    outcome: "violation",
    reason: `the node back end accepts a bad signature ${how}`,
    violation: { invariant: "certificate", height: 1 },
    witness: null,
  });
});

test("an interrupt during the check gives up on it, and the result says so", async () => {
  const controller = new AbortController();
  // Each reading of this thread's clock is a second later, so the check seems long however quick the machine is.
  let nowMs = 0;
  vi.spyOn(performance, "now").mockImplementation(() => {
    nowMs += 1000;
    return nowMs;
  });
  const onStage = (stage) => stage.startsWith("checking the last certificate") && controller.abort();
  const result = await simulateScenario({ signatures: "real", heights: 1 }, { signal: controller.signal, onStage });
  expect(result).toMatchObject({ outcome: "interrupted", heights: 1, witness: null });
});
