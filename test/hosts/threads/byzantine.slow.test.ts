import { describe, test } from "vitest";
import { run } from "../../../src/index.js";
import { CLUSTERS, expectSurvived, ON_THREADS, QUICK, scenarioOf } from "../../support/byzantine.js";

describe.each(CLUSTERS)("$protocol on $nodes threads", (cluster) => {
  describe.each([0, 0.2])("with a loss of %d", (loss) => {
    test.each(ON_THREADS)("keeps deciding under %s", async (strategy) => {
      // Past the faulty nodes' second turns.
      expectSurvived(await run(scenarioOf(cluster, strategy, { ...QUICK, loss, heights: cluster.nodes + 3 })), cluster);
    });
  });
});

test.each(ON_THREADS)("six threads keep deciding under %s and 20%% loss", async (strategy) => {
  const [cluster] = CLUSTERS;
  expectSurvived(await run(scenarioOf(cluster, strategy, { ...QUICK, loss: 0.2, heights: 8 })), cluster);
});

test.each(ON_THREADS)("with pipeline and earlyTimeouts, six threads keep deciding under %s", async (strategy) => {
  const [cluster] = CLUSTERS;
  const options = { ...QUICK, pipeline: true, earlyTimeouts: true, heights: 20 };
  expectSurvived(await run(scenarioOf(cluster, strategy, options)), cluster);
});
