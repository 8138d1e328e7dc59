import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { fast, fastAsPrinted } from "../../src/consensus/fast.js";
import { play } from "../../src/tools/replay/play.js";
import { quint } from "./quint.js";
import { coverage, toSchedule } from "./traces.js";

const TRACES = Number(process.env.QUINT_TRACES ?? 6);

const SIMULATE = `run spec/fast-tendermint.qnt --main fastTendermint --seed 2 --max-steps 80 --max-samples ${TRACES} --n-traces ${TRACES} --invariants agreement validity lemma2 --verbosity 1`;
const ATTACK = "test spec/round-skip.qnt --main roundSkip --seed 1";

let simulation: Awaited<ReturnType<typeof quint>>;
let attack: typeof simulation;

beforeAll(async () => {
  [simulation, attack] = await Promise.all([quint(SIMULATE.split(" "), "{seq}"), quint(ATTACK.split(" "), "{test}")]);
});

describe("random simulation of the model", () => {
  const schedules = () => Object.values(simulation.traces).map(toSchedule);

  test("keeps agreement, validity and Lemma 2", () => {
    expect(simulation.stdout).toContain("No violation found");
    expect(schedules()).toHaveLength(TRACES);
  });

  test("reaches re-proposals, round skips and decisions", async ({ annotate }) => {
    const counts = coverage(schedules());
    await annotate(JSON.stringify(counts));
    for (const [behaviour, count] of Object.entries(counts)) expect(count, behaviour).toBeGreaterThan(0);
  });

  test("gives traces that the core follows at every step", () => {
    for (const schedule of schedules()) {
      expect(play(schedule, fast)).toMatchObject({ failures: [], skipped: [], violations: [] });
    }
  });

  test("gives traces that a core without the repair does not follow", () => {
    expect(schedules().flatMap((schedule) => play(schedule, fastAsPrinted).failures)).not.toEqual([]);
  });
});

describe("the round-skip attack on the model", () => {
  const printed = () => toSchedule(attack.traces.printedTest);
  const repaired = () => toSchedule(attack.traces.repairedTest);

  test("breaks agreement and Lemma 2 with the printed rule, and nothing with the repair", () => {
    expect(attack.stdout).toMatch(/ok printedTest[\s\S]*ok repairedTest/);
  });

  test("is the one in examples/round-skip.json", () => {
    const inputs = ({ proposers, steps }) => [proposers, steps.map(({ expect: _, note: __, ...input }) => input)];
    expect(inputs(printed())).toEqual(inputs(JSON.parse(readFileSync("examples/round-skip.json", "utf8"))));
  });

  test("takes the printed core along to two decisions", () => {
    const result = play(printed(), fastAsPrinted);
    expect(result).toMatchObject({ failures: [], skipped: [], agreement: false, decisions: { 0: "v0", 1: "w" } });
  });

  test("takes the repaired core along to one decision", () => {
    const result = play(repaired(), fast);
    expect(result).toMatchObject({ ok: true, skipped: [], decisions: { 0: "v0", 1: null } });
  });

  test("with the printed rule, parts from the repaired core where node 4 skips round 1", () => {
    const [first] = play(printed(), fast).failures;
    expect(printed().steps[first.step]).toMatchObject({ node: 4, timeout: { kind: "precommit", round: 1 } });
    expect(first).toMatchObject({
      key: "valid",
      expected: { round: -1, value: null },
      actual: { round: 1, value: "v0" },
    });
  });
});
