import { afterEach, expect, test, vi } from "vitest";
import { node } from "../../../src/crypto/node.js";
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
