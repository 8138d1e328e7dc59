export { serveStation, verifyTxs } from "../src/hosts/threads/pool-thread.js";
