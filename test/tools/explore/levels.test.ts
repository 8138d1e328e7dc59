import { describe, expect, test } from "vitest";
import { PROTOCOLS } from "../../../src/consensus/protocols.js";
import { STRATEGY_NAMES } from "../../../src/faults/strategy-names.js";
import { CoreLevel } from "../../../src/tools/explore/core-level.js";
import { search } from "../../../src/tools/explore/level.js";
import { OrderedTotals } from "../../../src/tools/explore/ordered-totals.js";
import { ReplicaLevel } from "../../../src/tools/explore/replica-level.js";
import { shrinkList } from "../../../src/tools/explore/shrink.js";

const unreached = (reached) => Object.keys(reached).filter((name) => reached[name] === 0);

describe.each([
  ["fast", 6],
  ["classic", 4],
])("a seeded slice of %s", (protocol, fewestNodes) => {
  test("on cores reaches everything and breaks nothing", async () => {
    const { failure, reached } = await search(new CoreLevel({ seed: 1, protocol }, PROTOCOLS[protocol]), 0, 2000);
    expect(failure).toBeUndefined();
    expect(reached).toHaveProperty("roundSkips");
    expect(unreached(reached)).toEqual([]);
  });

  test("on replicas breaks nothing, and every run outlasts its faults", async () => {
    const lastMessageMs = new Map();
    let scenario = {};
    const level = new ReplicaLevel(
      { seed: 1, protocol, nodes: fewestNodes },
      {
        environment(env) {
          scenario = env.plan.scenario;
          return env;
        },
        deliver: (_from, _to, _message, nowMs) => Boolean(lastMessageMs.set(scenario, nowMs)),
      },
    );
    const { failure, reached } = await search(level, 0, 30);
    expect(failure).toBeUndefined();
    for (const name of ["reproposals", "catchUps", "restarts", "equivocations"])
      expect(reached[name]).toBeGreaterThan(0);
    expect(lastMessageMs.size).toBe(30);
    for (const [{ faults }, ms] of lastMessageMs) expect(ms).toBeGreaterThan(faults.at(-1).at);
  });
});

test("replica runs draw every strategy and every kind of fault", async () => {
  const scenarios = new Set();
  const environment = ({ plan }) => {
    scenarios.add(plan.scenario);
    throw new Error("the plan is all that this test needs");
  };
  const level = new ReplicaLevel({ seed: 1, protocol: "fast" }, { environment });
  for (let run = 0; run < 200; run++) expect((await level.run(run)).failure.invariant).toBe("exception");

  const all = [...scenarios];
  const faults = all.flatMap(({ faults }) => faults);
  expect(new Set(all.flatMap(({ byzantine }) => Object.values(byzantine)))).toEqual(new Set(STRATEGY_NAMES));
  expect(new Set(all.map(({ nodes }) => nodes))).toEqual(new Set([6, 7, 10, 11]));
  expect(new Set(faults.flatMap(Object.keys))).toEqual(
    new Set(["at", "crash", "restart", "pause", "for", "partition", "cut", "network", "heal"]),
  );
  expect(all.some(({ nodes, faults }) => faults.some(({ crash }) => crash?.length === nodes))).toBe(true);
  expect(all.some(({ powers }) => new Set(powers).size > 1)).toBe(true);
  expect(all.some(({ rate }) => rate > 0)).toBe(true);
  expect(new Set(all.map(({ pipeline, earlyTimeouts }) => `${pipeline} ${earlyTimeouts}`)).size).toBe(4);
});

test("shrinking leaves only what the failure needs", async () => {
  const fails = (items) => [3, 40, 41, 98].every((item) => items.includes(item));
  expect(await shrinkList([...Array(100).keys()], fails)).toEqual([3, 40, 41, 98]);
});

describe("the totals", () => {
  const batch = (runs, failedRun) => ({ runs, reached: { rounds: runs }, failure: failedRun && { run: failedRun } });

  test("reports the earliest failure, whichever came in first", () => {
    const totals = new OrderedTotals(["core"]);
    totals.enter(2, "core", batch(1, 20));
    totals.enter(1, "core", batch(5, 14));
    totals.enter(0, "core", batch(10));
    expect(totals.first.failure.run).toBe(14);
    expect(totals.levels).toEqual({ core: { runs: 15, reached: { rounds: 15 } } });
  });

  test("keeps a failure whose earlier batches were abandoned", () => {
    const totals = new OrderedTotals(["core"]);
    totals.enter(1, "core", batch(5, 14));
    totals.close();
    expect(totals.first.failure.run).toBe(14);
  });
});
