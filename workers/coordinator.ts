import { parentPort, workerData } from "node:worker_threads";
import { runCoordinator } from "../src/cluster/coordinator-thread.js";
import { endThread } from "../src/errors.js";

if (parentPort) runCoordinator(workerData, parentPort).catch(endThread);
