import { expect, test } from "vitest";
import { makePlan } from "../../../src/harness/make-plan.js";
import { CUT_SHORT } from "../../../src/hosts/simulator/interim.js";
import { runSimulation } from "../../../src/hosts/simulator/simulation.js";
import { loadScenario, simulate } from "../../../src/index.js";
import { resolveScenario } from "../../../src/scenario/resolve.js";
import { appWith, generating, NEVER } from "../../support/apps.js";
import { interruptedAt, scratchFile } from "../../support/cli.js";

const SAY = `console.error("stuck")`;
const SPIN = `${SAY}; for (;;);`;

test.each([
  ["an application that blocks the thread", () => appWith(`validate() { ${SPIN} }`)],
  ["an application that never answers", () => appWith(`validate() { ${SAY}; return ${NEVER}; }`)],
  ["a generate that never returns", () => generating(SPIN)],
  ["a module that never loads", () => scratchFile("app.mjs", SPIN)],
])("Ctrl-C gives a result in spite of %s", async (_, app) => {
  const { code, stdout } = await interruptedAt(/stuck/, "simulate", "--app", app(), "--app-timeout", "1h", "--json");
  expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 130, outcome: "interrupted", reason: CUT_SHORT });
});

test("a run that is cut short keeps the heights from before its long event", async () => {
  const app = appWith(`validate({ height }) {
    // Height 9 outlasts the interval between interim results.
    if (height === 9) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    if (height === 10) { ${SPIN} }
  }`);
  const flags = ["--app", app, "--app-timeout", "1h", "--delay", "50ms", "--json"];
  const { heights, heightsPerSecond, latencyMs } = JSON.parse(
    (await interruptedAt(/stuck/, "simulate", ...flags)).stdout,
  );
  expect(heights).toBeGreaterThan(4);
  expect(heightsPerSecond).toBe(10);
  expect(latencyMs.p50).toBe(100);
});

test("a signal ends a simulation that is signing a large block", async () => {
  const options = { signatures: "real", crypto: "noble", signedTxs: true, blockTxs: 30_000, txSize: 120 };
  expect(await simulate({ ...options, signal: AbortSignal.timeout(2000) })).toMatchObject({ outcome: "interrupted" });
});

test("interim results hold a violation as soon as it is found, and change nothing", async () => {
  const { plan, keys } = makePlan(
    await resolveScenario(await loadScenario("too-many-byzantine"), "simulate"),
    "simulate",
  );
  const results = [];
  const final = await runSimulation(plan, keys, { interim: ({ result }) => results.push(result) });
  expect(results.at(-1)).toMatchObject({ outcome: "violation", violation: final.result.violation });
  expect(final).toEqual(await runSimulation(plan, keys));
});
