import { parentPort, workerData } from "node:worker_threads";
import { endThread } from "../src/base/errors.js";
import { runServer } from "../src/hosts/threads/server-thread.js";

if (parentPort) runServer(workerData, parentPort).catch(endThread);
