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

test("a peer that has snapshots loaded again and again gets an eighth of a node's time, and a loaded one at once", () => {
  let [nowMs, loadingMs, answers] = [0, 0, 0];
  const loans = {
    isLoaded: (height) => height === 2,
    lend(_, height) {
      const tookMs = height === 2 ? 0 : 1000;
      nowMs += tookMs;
      loadingMs += tookMs;
      return { bytes: Buffer.alloc(1), isRepeat: false };
    },
  };
  const send = (_, { height }) => height === 2 && answers++;
  const responder = new Responder({ self: 0, clock: { now: () => nowMs }, send, hasBacklog: () => false }, loans);
  let asks = 0;
  for (; nowMs < 80_000; nowMs += 100, asks++)
    for (const height of [1, 2]) responder.sendPart({ from: 5, height, part: 0 });
  expect([loadingMs, answers]).toEqual([10_000, asks]);
});

test.each(["blocks", "snapshots"])(
  "a node that stands still for an hour while it reads %s answers again in 80 s",
  (kind) => {
    let [nowMs, answers] = [0, 0];
    const read = (result) => {
      nowMs += 3_600_000;
      return result;
    };
    const commit = (height) => read({ height, block: Buffer.alloc(88), certificate: Buffer.alloc(330) });
    const responder = new Responder(
      {
        self: 0,
        timing: { repairInterval: 60 },
        store: { oldest: 1, latest: 1e6, commit },
        clock: { now: () => nowMs },
        instance: () => undefined,
        send: () => answers++,
        hasBacklog: () => false,
      },
      { isLoaded: () => false, lend: () => read({ bytes: Buffer.alloc(1), isRepeat: false }) },
    );
    for (const height of [1, 2]) {
      if (kind === "blocks") responder.answer({ type: "status", from: 5, height, round: 0, bulk: false });
      else responder.sendPart({ from: 5, height, part: 0 });
      nowMs += 80_000;
    }
    expect(answers).toBe(2);
  },
);
