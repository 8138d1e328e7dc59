import { expect, test } from "vitest";
import { STRATEGY_NAMES } from "../../src/faults/strategy-names.js";
import { CLUSTERS, expectSurvived, scenarioOf } from "../support/byzantine.js";
import { simulated } from "../support/simulated.js";

const OK = { outcome: "ok", reason: null };

/** The simulator's own monitor fails the run if the client's word and the decided bytes ever differ. */
test.each(CLUSTERS.slice(0, 2).flatMap((cluster) => STRATEGY_NAMES.map((name) => [name, cluster.nodes, cluster])))(
  "under %s on %i nodes, the client's transactions are decided, and none is refused",
  async (strategy, nodes, cluster) => {
    const load = { rate: 200, blockTxs: 200, txSize: 32, delay: 2, timeoutPropose: 20, timeoutPrecommit: 5 };
    // The run ends on a correct proposer's block, which leaves only what came due in the last two hops.
    const result = await simulated(scenarioOf(cluster, strategy, { ...load, heights: 2 * nodes + 5 }));
    expect(result).toMatchObject({ ...OK, transactions: { refused: 0 } });
    const { submitted, decided, unfinished } = result.transactions;
    expect(decided + unfinished).toBe(submitted);
    expect(unfinished).toBeLessThan(submitted / 4);
  },
);

test.each(
  CLUSTERS.flatMap((cluster) => STRATEGY_NAMES.map((name) => [name, cluster.protocol, cluster.nodes, cluster])),
)(
  "with pipeline and earlyTimeouts, under %s, %s on %i nodes decides and serves its client",
  async (strategy, _protocol, nodes, cluster) => {
    const options = {
      pipeline: true,
      earlyTimeouts: true,
      timeoutPropose: 20,
      timeoutPrecommit: 5,
      repairInterval: 10,
    };
    const load = { rate: 1000, blockTxs: 200, txSize: 32, delay: 2, loss: 0.05 };
    const result = await simulated(scenarioOf(cluster, strategy, { ...options, ...load, heights: 2 * nodes + 5 }));
    expectSurvived(result, cluster);
    expect(result.transactions).toMatchObject({ refused: 0, decided: expect.toSatisfy((count) => count > 0) });
  },
);

test("a censor that makes the waiting bundles expire loses none of them", async () => {
  // 16 of its blocks fill the window, and the backlog is 100 blocks long.
  const load = { rate: 100_000, mempoolSize: 200, blockTxs: 2, txSize: 32 };
  const labelCounts = [];
  const environment = (env) => ({
    ...env,
    report(report) {
      if (env.self === 0 && report.type === "decided") labelCounts.push(report.decisions.at(-1).labelCount);
      env.report(report);
    },
  });
  const result = await simulated({ ...load, delay: 1, heights: 126, byzantine: { 1: "censor" } }, { environment });
  expect(labelCounts.at(-1)).toBeGreaterThan(2 ** 16 + 4096);
  expect(result).toMatchObject(OK);
  // The censor has 21 turns. Of the other blocks, only the first is not full: it comes before the load has.
  expect(result.transactions.decided).toBeGreaterThanOrEqual(2 * (126 - 21) - 1);
});
