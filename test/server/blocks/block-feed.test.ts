import { EventEmitter } from "node:events";
import { expect, test } from "vitest";
import { BlockFeed } from "../../../src/server/blocks/block-feed.js";

/** How many turns of the event loop a feed takes to hand out 64 blocks of this size. */
async function turnsFor(memoryBytes) {
  const node = Object.assign(new EventEmitter(), { up: true, oldest: 1, height: 0 });
  const reader = { from: async () => Array.from({ length: 64 }, (_, index) => ({ height: index + 1, memoryBytes })) };
  const feed = new BlockFeed(node, reader, () => true);
  node.emit("decided", 0);
  node.height = 64;
  node.emit("decided", 64);
  let turns = 0;
  for (; feed.height < 64; turns++) await new Promise(setImmediate);
  return turns;
}

test("a feed that is behind hands out small blocks together, and lets sockets be written between large ones", async () => {
  expect(await turnsFor(1000)).toBe(1);
  expect(await turnsFor(2 ** 20)).toBeGreaterThan(60);
});
