import { describe, expect, test } from "vitest";
import { resolveScenario } from "../../src/scenario/resolve.js";
import { appWith } from "../support/apps.js";
import { SMALLEST, simulated } from "../support/simulated.js";

const OK = { outcome: "ok", reason: null };
const ON = { earlyTimeouts: true, delay: 50 };

test("with one of six down, at a delay of 50 ms, at least 8.5 heights are decided a second", async () => {
  const options = { ...ON, duration: "20s", faults: [{ at: 0, crash: 5 }] };
  const result = await simulated(options);
  expect(result).toMatchObject(OK);
  expect(result.heightsPerSecond).toBeGreaterThanOrEqual(8.5);
  expect(result.notes).toContainEqual(expect.stringContaining("earlyTimeouts is on"));
  expect((await simulated({ ...options, earlyTimeouts: false })).heightsPerSecond).toBeLessThan(6);
});

test("it is on in a standing cluster, and off in a run", async () => {
  const defaults = await Promise.all(["cluster", "simulate"].map((purpose) => resolveScenario({}, purpose)));
  expect(defaults.map(({ scenario }) => scenario.earlyTimeouts)).toEqual([true, false]);
});

describe.each(SMALLEST)("$protocol", (cluster) => {
  const { nodes } = cluster;
  const steps = cluster.protocol === "fast" ? 2 : 3;

  test("a dead proposer's later turns cost one delay for each voting step", async () => {
    const elapsedFor = async (heights) =>
      (await simulated({ ...cluster, ...ON, heights, faults: [{ at: 0, crash: 1 }] })).elapsedMs;
    expect((await elapsedFor(3 * nodes)) - (await elapsedFor(2 * nodes))).toBe(50 * (nodes * steps + steps - 1));
  });

  test("with no fault, it changes nothing", async () => {
    const resultWith = async (earlyTimeouts) => ({
      ...(await simulated({ ...cluster, earlyTimeouts, delay: 5, jitter: 20, heights: 50 })),
      scenario: null,
      notes: null,
    });
    expect(await resultWith(true)).toEqual(await resultWith(false));
  });

  test("a node that is slow, but within the timeouts, keeps its turns", async () => {
    // Every vote of node 1 comes after its height is over.
    const faults = [{ at: 0, network: { from: 1, delay: 100 } }];
    const result = await simulated({ ...cluster, ...ON, delay: 1, timeoutPropose: 150, heights: 60, faults });
    expect(result).toMatchObject({ ...OK, rounds: { 0: 60 } });
  });

  test("a restarted node has its turns back within 2n heights of catching up", async () => {
    const faults = [
      { at: 0, crash: 1 },
      { at: "5s", restart: 1 },
    ];
    let caughtUpAt = Infinity;
    const deliver = (from, _to, { type, height }) => {
      if (from === 1 && type === "precommit" && height > 1) caughtUpAt = Math.min(caughtUpAt, height);
      return true;
    };
    const rounds = new Map();
    const environment = (env) => ({
      ...env,
      report(report) {
        for (const { height, round } of report.decisions ?? []) rounds.set(height, round);
        env.report(report);
      },
    });
    const result = await simulated({ ...cluster, ...ON, heights: 100, faults }, { deliver, environment });
    const failedHeights = [...rounds].filter(([, round]) => round > 0).map(([height]) => height);
    expect(result).toMatchObject(OK);
    expect(caughtUpAt).toBeLessThan(100 - 4 * nodes);
    expect(failedHeights.length).toBeGreaterThan(5);
    expect(Math.max(...failedHeights)).toBeLessThanOrEqual(caughtUpAt + 2 * nodes);
  });

  test("rounds that keep failing go back to the plain timers", async () => {
    let lastRound = 0;
    const deliver = (_from, _to, { round = 0 }) => {
      lastRound = Math.max(lastRound, round);
      return true;
    };
    await simulated(
      { ...cluster, ...ON, delay: 1, duration: "1s", app: appWith("validate: () => false") },
      { deliver },
    );
    expect(lastRound).toBeGreaterThanOrEqual(4);
    expect(lastRound).toBeLessThan(12);
  });
});
