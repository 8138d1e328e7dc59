export { runReceiver, verifyTxs } from "../src/hosts/threads/pool-thread.js";
