import { parentPort } from "node:worker_threads";
import { endThread } from "../src/base/errors.js";
import { type CoordinatorData, runCoordinator } from "../src/hosts/threads/coordinator-thread.js";
import { ThreadHost } from "../src/hosts/threads/thread-host.js";

async function start(data: CoordinatorData): Promise<void> {
  const inProcesses = data.setup.plan.scenario.runtime === "processes";
  const Host = inProcesses ? (await import("../src/hosts/processes/process-host.js")).ProcessHost : ThreadHost;
  if (parentPort) await runCoordinator(data, parentPort, (options) => new Host(options));
}

parentPort?.once("message", (data) => start(data).catch(endThread));
