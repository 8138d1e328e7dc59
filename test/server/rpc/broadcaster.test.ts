import { EventEmitter } from "node:events";
import { expect, test } from "vitest";
import { txHash } from "../../../src/server/blocks/block-reader.js";
import { Broadcaster } from "../../../src/server/rpc/broadcaster.js";

test("a transaction that its node has forgotten in a jump may be sent again", async () => {
  const node = Object.assign(new EventEmitter(), { height: 0, submit: async () => ({ outcome: "accepted" }) });
  const feed = { height: 0, onBlock() {}, onGap() {}, async reached() {} };
  const broadcaster = new Broadcaster(node, feed);
  const tx = Buffer.from("a=1");
  await broadcaster.submit(tx, txHash(tx));
  await expect(broadcaster.submit(tx, txHash(tx))).rejects.toThrow("already exists");
  node.emit("forgotten", [tx]);
  expect(await broadcaster.submit(tx, txHash(tx))).toBeUndefined();
});
