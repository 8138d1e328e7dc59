// Preloaded into each thread of a process, which it SIGKILLs just before the call to node:fs that KILL_BEFORE names.
// The steps of a migration are too short for a signal from outside to land between them.
const fs = require("node:fs");

const [name, fatalCall] = process.env.KILL_BEFORE.split(":");
const original = fs[name];
let calls = 0;

fs[name] = (...args) => {
  if (++calls === Number(fatalCall)) process.kill(process.pid, "SIGKILL");
  return original(...args);
};
require("node:module").syncBuiltinESMExports();
