import { onTestFinished } from "vitest";
import { STRATEGIES } from "../../src/faults/strategies.js";

/** Makes node 1 follow `strategy` in the simulations of this test. Gives the `byzantine` key. */
export function scripted(strategy) {
  const { flood } = STRATEGIES;
  STRATEGIES.flood = strategy;
  onTestFinished(() => {
    STRATEGIES.flood = flood;
  });
  return { 1: "flood" };
}
