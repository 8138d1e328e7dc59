import { parentPort, workerData } from "node:worker_threads";
import { endThread } from "../src/base/errors.js";
import { runValidator } from "../src/hosts/threads/validator-thread.js";

if (parentPort) runValidator(workerData, parentPort).catch(endThread);
