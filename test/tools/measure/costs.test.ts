import { expect, test } from "vitest";
import { figure } from "../../../src/report/format.js";
import { necessarySignatures } from "../../../src/tools/measure/costs.js";
import { spreadOf } from "../../../src/tools/measure/spread.js";

const shape = (protocol, powers, maxFaulty, rest) => ({
  protocol,
  powers,
  maxFaulty,
  signedTxs: false,
  blockTxs: 10,
  ...rest,
});
const equal = (nodes) => Array(nodes).fill(1);

test("the floor counts a height's necessary signatures", () => {
  expect(necessarySignatures(shape("fast", equal(6), 1))).toEqual({ signs: 7, verifies: 29 });
  expect(necessarySignatures(shape("fast", equal(21), 4))).toEqual({ signs: 22, verifies: 356 });
  expect(necessarySignatures(shape("classic", equal(6), 1))).toEqual({ signs: 13, verifies: 53 });
  expect(necessarySignatures(shape("fast", equal(6), 1, { signedTxs: true }))).toEqual({ signs: 7, verifies: 89 });
  expect(necessarySignatures(shape("fast", [10, 1, 1], 2))).toEqual({ signs: 4, verifies: 2 + 2 });
});

test("a spread has the median of an odd or an even count", () => {
  expect([spreadOf([10, 2, 9]), spreadOf([4, 1, 2, 30])]).toEqual([
    { median: 9, min: 2, max: 10 },
    { median: 3, min: 1, max: 30 },
  ]);
});

test("figures keep three digits, and mark thousands", () => {
  expect([1234567.8, 999.96, 12.345, 0.126, 7].map(figure)).toEqual(["1,234,568", "1,000", "12.3", "0.13", "7"]);
});
