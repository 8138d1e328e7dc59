import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { CallQueue } from "../../src/server/call-queue.js";
import { SERVER_LIMITS } from "../../src/server/limits.js";

// Fake timers are slow in their thousands.
vi.mock("../../src/server/limits.js", () => ({
  SERVER_LIMITS: { waitingCalls: 50, waitingBytes: 1000, answerMs: 10_000 },
}));

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A node that takes `eachMs` for each request, and echoes it. */
function queueFor(eachMs, options = {}) {
  const batches: number[] = [];
  const queue = new CallQueue({
    share: 0.2,
    mostAtOnce: 1,
    async serve(answers) {
      const busyMs = eachMs * answers.length;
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

test("past its limits a call is refused at once, and one that waits too long gives up its place", async () => {
  const { queue, flood } = queueFor(1e6);
  const waiting = flood(1 + SERVER_LIMITS.waitingCalls);
  await expect(queue.call(0)).rejects.toThrow("the node is busy");
  await vi.advanceTimersByTimeAsync(SERVER_LIMITS.answerMs);
  expect((await waiting).at(-1)).toMatchObject({ reason: { message: "the node did not answer in 10000 ms" } });
  const large = expect(queue.call(0, SERVER_LIMITS.waitingBytes)).rejects.toThrow("did not answer");
  await expect(queue.call(0, 1)).rejects.toThrow("the node is busy");
  await vi.advanceTimersByTimeAsync(SERVER_LIMITS.answerMs);
  await large;
});
