import { parentPort } from "node:worker_threads";
import { runCoordinator } from "../src/cluster/coordinator-thread.js";
import { endThread } from "../src/errors.js";

const caller = parentPort;
caller?.once("message", (data) => runCoordinator(data, caller).catch(endThread));
