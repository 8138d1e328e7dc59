import { parentPort } from "node:worker_threads";
import { endThread } from "../src/base/errors.js";
import { runCoordinator } from "../src/hosts/threads/coordinator-thread.js";

const caller = parentPort;
caller?.once("message", (data) => runCoordinator(data, caller).catch(endThread));
