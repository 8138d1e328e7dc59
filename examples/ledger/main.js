import { deriveKeys, signTransaction, startCluster } from "fast-tendermint";
import { accountOf } from "./app.js";

const cluster = await startCluster({ app: new URL("app.js", import.meta.url) });
const treasury = deriveKeys("treasury");
const shop = accountOf(deriveKeys("shop").publicKey);

/** @param {number} amount @param {number} nonce */
const pay = (amount, nonce) => cluster.submit(signTransaction(JSON.stringify({ to: shop, amount, nonce }), treasury));

// The treasury holds 100, so only one of these can go through.
for (const attempt of await Promise.allSettled([pay(70, 0), pay(70, 1)])) {
  console.log(attempt.status === "fulfilled" ? "paid" : attempt.reason.message);
}
console.log(`the shop has ${await cluster.query(shop)}`);
await cluster.stop();
