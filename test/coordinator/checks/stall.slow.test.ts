import { expect, test } from "vitest";
import { simulated } from "../../support/simulated.js";

test.each([{ delay: "500ms" }, { delay: "5s" }, { jitter: "5s" }, { bandwidth: "20kbit" }])(
  "a cluster that is still changing rounds on links with %j has not stalled",
  async (network) => {
    const result = await simulated({ heights: 1, blockTxs: 20, faults: [{ at: 0, network }] });
    expect(result).toMatchObject({ outcome: "ok", heights: 1 });
    expect(result.elapsedMs).toBeGreaterThan(result.scenario.stallTimeout);
  },
);
