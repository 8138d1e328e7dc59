import { expect, test } from "vitest";
import { heightsAllowed, matches, parseQuery } from "../../../src/server/rpc/event-query.js";

const EVENT = { "tm.event": ["Tx"], "tx.height": ["10"], note: ["a AND b"] };

test.each([
  ["tm.event='Tx'", true],
  ["  tm.event = 'Tx'  AND  tx.height >= 10 ", true],
  ["tm.event='Tx' AND tx.height>10", false],
  ["tx.height<=10 AND tx.height>9.5 AND tx.height<11", true],
  ["tx.height<10", false],
  ["note='a AND b'", true],
  ["note CONTAINS 'AND'", true],
  ["note>1", false],
  ["note EXISTS", true],
  ["constructor EXISTS", false],
  ["note > TIME 2020-01-01T00:00:00Z", false],
])("%s: %s", (query, expected) => {
  expect(matches(parseQuery(query), EVENT)).toBe(expected);
});

test.each(["", "a", "a=", "a=b", "a='b", "a=1 AND", "a=1 AND ", "a=1 OR b=2", "a=1b=2"])("%j is refused", (query) => {
  expect(() => parseQuery(query)).toThrow("failed to parse query");
});

test("conditions on a height narrow one range", () => {
  const range = (query) => Object.values(heightsAllowed(parseQuery(query)));
  expect(range("h EXISTS")).toEqual([1, Infinity]);
  expect(range("h>2 AND h<=7 AND h<7")).toEqual([3, 6]);
  expect(range("h=2.5")).toEqual([3, 2]);
  expect(() => range("h='x'")).toThrow("can only be compared with a number");
});
