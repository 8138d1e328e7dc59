import { parentPort, workerData } from "node:worker_threads";
import { sendOutputTo } from "../src/app/output.js";
import { endThread } from "../src/base/errors.js";
import type { Summary } from "../src/coordinator/measure/summary.js";
import type { Progress } from "../src/coordinator/result.js";
import { SharedCounters } from "../src/harness/shared-counters.js";
import type { SimulatorData, SimulatorNotice } from "../src/hosts/simulator/simulate.js";
import { runSimulation } from "../src/hosts/simulator/simulation.js";

const { plan, keys, memory, output }: SimulatorData = workerData;
sendOutputTo(output);
let shownMs = performance.now();

/** Virtual time ticks far more often than anyone can read. */
function progress(progress: Progress): void {
  if (performance.now() - shownMs < 200) return;
  shownMs = performance.now();
  parentPort?.postMessage({ type: "progress", progress } satisfies SimulatorNotice);
}

function interim(summary: Summary): void {
  parentPort?.postMessage({ type: "interim", summary } satisfies SimulatorNotice);
}

runSimulation(plan, keys, { shared: new SharedCounters(memory), listener: { progress }, interim })
  .then((summary) => parentPort?.postMessage({ type: "finished", ...summary, usage: null } satisfies SimulatorNotice))
  .catch(endThread);
