import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fast, fastAsPrinted } from "../../../src/consensus/fast.js";
import { play } from "../../../src/tools/replay/play.js";
import { externalData } from "../../support/external.js";

const readLines = (path) =>
  readFileSync(path, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

function expectAllMet(schedules) {
  expect(schedules.length).toBeGreaterThan(0);
  for (const schedule of schedules) {
    const { failures, violations } = play(schedule, fast);
    expect({ name: schedule.name, failures, violations }).toEqual({
      name: schedule.name,
      failures: [],
      violations: [],
    });
  }
}

test("schedules from a separate reference implementation meet their expectations", () => {
  expectAllMet(readLines("test/fixtures/schedules.jsonl"));
});

for (const file of ["random.jsonl", "model.jsonl"]) {
  const path = externalData(`schedules/${file}`);
  test.skipIf(!existsSync(path))(`every external schedule in ${file} meets its expectations`, () => {
    expectAllMet(readLines(path));
  });
}

describe("the round-skip schedule", () => {
  const schedule = JSON.parse(readFileSync("examples/round-skip.json", "utf8"));

  test("decides two values under Algorithm 1 as printed", () => {
    const result = play(schedule, fastAsPrinted);
    expect(result.decisions).toMatchObject({ 0: "v0", 1: "w" });
    expect(result.violations.map(({ invariant }) => invariant)).toEqual(["agreement", "lemma2"]);
    expect(result.skipped).toEqual([]);
  });

  test("is harmless with the repair", () => {
    const result = play(schedule, fast);
    expect(result).toMatchObject({ ok: true, agreement: true, decisions: { 0: "v0", 1: null } });
    expect(result.skipped.length).toBeGreaterThan(0);
  });
});
