import { expect, test } from "vitest";
import { PassOverPolicy } from "../../../src/replica/mempool/pass-over-policy.js";

test.each([
  [60_000, 100, 601],
  [60_000, 73_000, 61],
  [2000, 73_000, 11],
])("with a txTimeout of %i ms and gaps of %i ms, a refusal takes %i pass-overs", (txTimeoutMs, gapMs, expected) => {
  let passOvers = 0;
  let refused = false;
  const policy = new PassOverPolicy(txTimeoutMs, () => passOvers * gapMs);
  const waiting = {
    tx: {},
    withdraw() {
      refused = true;
    },
  };
  for (; !refused; passOvers++) policy.leftOut([waiting], undefined);
  expect(passOvers).toBe(expected);
});
