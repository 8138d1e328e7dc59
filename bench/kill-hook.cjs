// Preloaded into each thread of a process, which it SIGKILLs just before the call to node:fs that KILL_BEFORE names.
// That may name one node, whose thread alone then counts.
// The steps of a migration or a snapshot are too short for a signal from outside to land between them.
const fs = require("node:fs");
const { workerData } = require("node:worker_threads");

const [name, fatalCall, node] = process.env.KILL_BEFORE.split(":");
const original = fs[name];
const counts = !node || workerData?.self === Number(node);
let calls = 0;

fs[name] = (...args) => {
  if (counts && ++calls === Number(fatalCall)) process.kill(process.pid, "SIGKILL");
  return original(...args);
};
require("node:module").syncBuiltinESMExports();
