export { serveStation, verifyTxs } from "../src/cluster/pool-thread.js";
