import { expect, test } from "vitest";
import { simulated } from "../support/simulated.js";

const BASE = { delay: 5, blockTxs: 100, duration: "3s", app: "kv" };

test("rate events start, change and stop the load", async () => {
  const faults = [
    { at: 500, rate: 100 },
    { at: 995, rate: "200/s" },
    { at: 1492, rate: 0 },
  ];
  const { outcome, transactions } = await simulated({ ...BASE, faults });
  expect(outcome).toBe("ok");
  expect(transactions).toMatchObject({ submitted: 50 + 100, decided: 150, refused: 0 });
});

test("a rate event replaces the rate key", async () => {
  const { transactions } = await simulated({ ...BASE, rate: 100, faults: [{ at: 995, rate: "off" }] });
  expect(transactions.submitted).toBe(100);
});

test("a submit event is one transaction, even at time 0 or repeated, and no block is filled", async () => {
  const faults = [
    { at: 0, submit: "a=1" },
    { at: 1000, submit: "a=1" },
    { at: 2000, submit: "malformed" },
  ];
  const { heights, transactions } = await simulated({ ...BASE, faults });
  expect(heights).toBe(2);
  expect(transactions).toMatchObject({ submitted: 3, decided: 2, refused: 1 });
});

test.each([
  [{ rate: -1 }, /is not a rate from 0/],
  [{ submit: "x".repeat(2 ** 20 + 1) }, /over the limit/],
  [{ rate: 1, crash: 0 }, /2 actions/],
])("a bad client event is refused", async (event, message) => {
  await expect(simulated({ ...BASE, faults: [{ at: 0, ...event }] })).rejects.toThrow(message);
});
