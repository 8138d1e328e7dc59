import { setImmediate as turn } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { GuardedApp } from "../../src/app/guard.js";

const OPTIONS = { node: 0, timeoutMs: 60_000, startMs: 60_000, hash: String, waitingOn() {}, warn() {} };

test.each(["query", "check", "validate", "getValue"])("an asynchronous %s never sees half a block", async (method) => {
  const state = { first: 0, second: 0 };
  const seen = [];
  const app = {
    async apply() {
      state.first++;
      await turn();
      state.second++;
      return "state";
    },
    async [method]() {
      const { first } = state;
      await turn();
      await turn();
      seen.push([first, state.second]);
      return method === "getValue" ? [] : true;
    },
  };
  const guarded = await GuardedApp.start(async () => app, OPTIONS);
  const reads = [];
  const read = () => reads.push(guarded[method]({ height: 1 }, ...(method === "validate" ? [] : [1, 60_000])));
  for (let height = 1; height <= 3; height++) {
    read();
    const applied = guarded.apply({ height });
    read();
    await turn();
    read();
    await applied;
  }
  await Promise.all(reads);
  expect(seen).toHaveLength(9);
  expect(seen.filter(([first, second]) => first !== second)).toEqual([]);
});

test.each(["check", "validate"])(
  "%s may wait for verify longer than appTimeout, and is timed afterwards",
  async (method) => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const serials = new Set();
    const slowVerify = () => new Promise((resolve) => setTimeout(resolve, 5000, [true]));
    const create = async (untimed) => ({ [method]: () => untimed(slowVerify)([]).then(() => new Promise(() => {})) });
    const waitingOn = (call) => serials.add(call?.serial);
    const guarded = await GuardedApp.start(create, { ...OPTIONS, timeoutMs: 1000, waitingOn });
    const outcome = vi.fn();
    guarded[method]({ height: 1 }).then(outcome, ({ message }) => outcome(message));

    await vi.advanceTimersByTimeAsync(5900);
    expect(outcome).not.toHaveBeenCalled();
    // The watchdog starts again at each new serial.
    expect(serials.size).toBeGreaterThan(50);
    await vi.advanceTimersByTimeAsync(200);
    expect(outcome).toHaveBeenCalledWith(expect.stringContaining("no answer in 1000 ms"));
  },
);

test("the watchdog is off while a synchronous verify blocks the thread", async () => {
  let watched: unknown;
  const seen = [];
  const create = async (untimed) => ({
    validate() {
      untimed(() => seen.push(watched))([]);
      seen.push(watched);
    },
  });
  const waitingOn = (call) => {
    watched = call?.method;
  };
  (await GuardedApp.start(create, { ...OPTIONS, waitingOn })).validate({ height: 1 });
  expect(seen).toEqual([undefined, "validate"]);
});
