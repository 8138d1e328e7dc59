import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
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
  const read = () => reads.push(guarded[method]({ height: 1 }, 1, 60_000));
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
