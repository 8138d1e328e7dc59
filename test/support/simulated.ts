import { makePlan } from "../../src/harness/make-plan.js";
import { runSimulation } from "../../src/hosts/simulator/simulation.js";
import { resolveScenario } from "../../src/scenario/resolve.js";

/** A simulation on this thread, so that a test can tamper with it. */
export async function simulated(options, tampering = {}) {
  const { plan, keys } = makePlan(await resolveScenario({ blockTxs: 2, ...options }, "simulate"), "simulate");
  return (await runSimulation(plan, keys, tampering)).result;
}

/** Both protocols at their smallest size with f = 1. */
export const SMALLEST = [
  { protocol: "fast", nodes: 6 },
  { protocol: "classic", nodes: 4 },
];
