import { describe, expect, test } from "vitest";
import { run } from "../../src/index.js";
import { CLUSTERS, expectSurvived, ON_THREADS, scenarioOf } from "../support/byzantine.js";
import { cli } from "../support/cli.js";

// Short timeouts keep the faulty proposers' rounds cheap. On a busy machine they cost extra rounds, and nothing else.
const QUICK = { blockTxs: 2, timeoutPropose: 40, timeoutPrecommit: 15, repairInterval: 15, stallTimeout: "60s" };

describe.each(CLUSTERS)("$protocol with $nodes nodes, on threads", (cluster) => {
  test.each(ON_THREADS)("keeps deciding under %s", async (strategy) => {
    // The faulty nodes propose first. At f = 1 the network also loses 20%; `npm run soak` has every combination.
    const loss = cluster.faulty.length === 1 ? 0.2 : 0;
    expectSurvived(await run(scenarioOf(cluster, strategy, { ...QUICK, loss, heights: 6 })), cluster);
  });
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
