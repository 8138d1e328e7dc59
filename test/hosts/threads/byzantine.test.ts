import { expect, test } from "vitest";
import { run } from "../../../src/index.js";
import { CLUSTERS, expectSurvived, ON_THREADS, QUICK, scenarioOf } from "../../support/byzantine.js";
import { cli } from "../../support/cli.js";

// test/slow has both protocols, at f = 1 and f = 2, with and without loss.
test.each(ON_THREADS)("six threads keep deciding under %s and 20%% loss", async (strategy) => {
  const [cluster] = CLUSTERS;
  expectSurvived(await run(scenarioOf(cluster, strategy, { ...QUICK, loss: 0.2, heights: 8 })), cluster);
});

test("with too many Byzantine nodes, the check fails and names the height and both blocks", async () => {
  const { code, stdout } = await cli(
    "run",
    "too-many-byzantine",
    "--timeout-propose",
    "30s",
    "--repair-interval",
    "30s",
  );
  const [, first, second] =
    /violation: at height 1, node [05] decided (\w{64}) and node [05] decided (\w{64})/.exec(stdout) ?? [];
  expect({ code, stdout, differ: first !== second }).toMatchObject({ code: 1, differ: true });
});
