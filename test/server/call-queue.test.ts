import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { CallQueue } from "../../src/server/call-queue.js";
import { SERVER_LIMITS } from "../../src/server/limits.js";

// Fake timers are slow in their thousands.
vi.mock("../../src/server/limits.js", () => ({
  SERVER_LIMITS: { waitingCalls: 50, waitingBytes: 1000, answerMs: 10_000 },
}));

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A node that takes `eachMs` for each request, and echoes it. `extraMs` is added to a batch, by its number. */
function queueFor(eachMs, { extraMs = {}, ...options } = {}) {
  const batches: number[] = [];
  const queue = new CallQueue({
    share: 0.2,
    mostAtOnce: 1,
    async serve(answers) {
      const busyMs = eachMs * answers.length + (extraMs[batches.length] ?? 0);
      batches.push(answers.length);
      await new Promise((resolve) => setTimeout(resolve, busyMs));
      return { answers, busyMs, activeMs: busyMs };
    },
    ...options,
  });
  const flood = (count) => Promise.allSettled(Array.from({ length: count }, (_, index) => queue.call(index)));
  return { queue, batches, flood };
}

test("a flood gets its share of the node's time, and no more", async () => {
  const { batches, flood } = queueFor(10);
  void flood(50);
  await vi.advanceTimersByTimeAsync(999);
  expect(batches).toHaveLength(20);
});

test("batches grow until they take as long as is allowed, and answers keep their order", async () => {
  const { batches, flood } = queueFor(1, { mostAtOnce: 1024 });
  const answers = flood(45);
  await vi.advanceTimersByTimeAsync(1000);
  expect(batches).toEqual([1, 2, 4, 8, 10, 10, 10]);
  expect(await answers).toMatchObject(Array.from({ length: 45 }, (_, value) => ({ value })));
});

test("a small batch or a single slow one does not shrink the next, but four slow ones in a row do", async () => {
  const extraMs = { 4: 5, 5: 90, 7: 90, 8: 90, 9: 90, 10: 90 };
  const { batches, flood } = queueFor(1, { mostAtOnce: 1024, extraMs });
  for (const count of [15, 1, 40, 21]) await Promise.all([flood(count), vi.advanceTimersByTimeAsync(5000)]);
  expect(batches).toEqual([1, 2, 4, 8, 1, 10, 10, 10, 10, 10, 10, 1]);
});

test("past its limits a call is refused at once, and one that waits too long gives up its place", async () => {
  const { queue, flood } = queueFor(1e6);
  void flood(1);
  await vi.advanceTimersByTimeAsync(0);
  const waiting = flood(SERVER_LIMITS.waitingCalls);
  await expect(queue.call(0)).rejects.toThrow("the node is busy");
  await vi.advanceTimersByTimeAsync(SERVER_LIMITS.answerMs);
  expect((await waiting).at(-1)).toMatchObject({ reason: { message: "the node did not answer in 10000 ms" } });
  const large = expect(queue.call(0, SERVER_LIMITS.waitingBytes)).rejects.toThrow("did not answer");
  await expect(queue.call(0, 1)).rejects.toThrow("the node is busy");
  await vi.advanceTimersByTimeAsync(SERVER_LIMITS.answerMs);
  await large;
});
