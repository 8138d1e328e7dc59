import { describeHardware, hardware } from "../../src/base/hardware.js";
import { chosen } from "../arguments.js";
import { codec } from "./codec.js";
import { core } from "./core.js";
import { batches, hashing, signing, verifying } from "./crypto.js";
import { pool } from "./pool.js";
import { store } from "./store.js";
import { runSuite } from "./suite.js";

const suites = chosen({ signing, verifying, batches, hashing, codec, core, pool, store }, process.argv.slice(2));
console.log(describeHardware(hardware()));
for (const [name, make] of suites) await runSuite(name, await make());
