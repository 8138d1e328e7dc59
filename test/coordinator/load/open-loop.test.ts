import { expect, test } from "vitest";
import { OpenLoop } from "../../../src/coordinator/load/open-loop.js";

/** A load of one transaction a millisecond, each so large that only four are made at once. */
function slowGenerator(room) {
  const clock = { nowMs: 0, now: () => clock.nowMs, after: (_, task) => Object.assign(clock, { task }) };
  const dueTimes = [];
  const client = {
    room,
    counts: { submitted: 0, refused: 0 },
    submit(txs) {
      client.room -= txs.length;
      client.counts.submitted += txs.length;
      dueTimes.push(...txs.map(({ dueMs }) => dueMs));
    },
  };
  const generator = { take: (count, bytes) => Array(Math.min(count, bytes / 2 ** 20)).fill(new Uint8Array()) };
  const load = new OpenLoop(1000, generator, client, clock);
  function tickAt(nowMs) {
    clock.nowMs = nowMs;
    clock.task();
  }
  return { load, client, clock, dueTimes, tickAt };
}

test("what a late generator has not made is unfinished only as far as the mempool has room", () => {
  const { load, client, clock, tickAt } = slowGenerator(10);
  tickAt(500);
  clock.nowMs = 1000;
  load.stop();
  expect(load.unsent).toBe(5);
  expect(client.counts).toEqual({ submitted: 996, refused: 991 });
});

test("the latest transactions are the ones refused, and the others keep their due times", () => {
  const { client, dueTimes, tickAt } = slowGenerator(6);
  tickAt(100);
  client.room += 2;
  tickAt(200);
  expect(dueTimes).toEqual([0, 1, 2, 3, 4, 5, 101, 102]);
});
