import { expect, test } from "vitest";
import { Responder } from "../../../src/replica/sync/responder.js";

test("a peer that asks for small blocks that are slow to find gets an eighth of a node's time", () => {
  let [nowMs, readingMs] = [0, 0];
  const store = {
    oldest: 1,
    latest: 1e6,
    commit(height) {
      nowMs += 20;
      readingMs += 20;
      return { height, block: Buffer.alloc(88), certificate: Buffer.alloc(330) };
    },
  };
  const responder = new Responder({
    self: 0,
    timing: { repairInterval: 60 },
    store,
    clock: { now: () => nowMs },
    instance: () => undefined,
    send() {},
    hasBacklog: () => false,
  });
  for (let height = 1; nowMs < 8000; height += 1000, nowMs++)
    responder.answer({ type: "status", from: 5, height: height % 1e6, round: 0, bulk: false });
  expect(readingMs).toBeGreaterThan(900);
  expect(readingMs).toBeLessThan(1100);
});
