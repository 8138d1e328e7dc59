import { expect, test } from "vitest";
import { loadScenario } from "../../../src/index.js";
import { readyScenarios } from "../../../src/scenario/file.js";
import { simulated } from "../../support/simulated.js";

test.each(readyScenarios())("the ready scenario %s does what it says", async (name) => {
  const result = await simulated({ ...(await loadScenario(name)), ...(name === "flood" && { duration: 500 }) });
  expect(result.violation?.invariant ?? result.outcome).toBe(name === "too-many-byzantine" ? "agreement" : "ok");
  expect(result.timeline.heights.slice(-result.timeline.heights.length / 4).some(Boolean)).toBe(true);
});
