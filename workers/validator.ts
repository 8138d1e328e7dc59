import { parentPort, workerData } from "node:worker_threads";
import { runValidator } from "../src/cluster/validator-thread.js";
import { endThread } from "../src/errors.js";

if (parentPort) runValidator(workerData, parentPort).catch(endThread);
