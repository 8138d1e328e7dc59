import { runNodeProcess } from "../src/hosts/processes/node-process.js";

runNodeProcess();
