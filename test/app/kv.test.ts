import { createHash } from "node:crypto";
import { expect, test, vi } from "vitest";
import { createKeyValueStore } from "../../src/app/kv.js";

const hash = (data) => createHash("sha256").update(data).digest("hex");
const stateAfter = (texts, format) =>
  createKeyValueStore({ hash }).apply({ txs: texts.map((text) => Buffer.from(text)), format });

test("the state hash tells two writes from one with the same bytes", () => {
  expect(stateAfter(["a=1", "b=2"], 2)).not.toBe(stateAfter(["a=1b=2"], 2));
});

test("a stored block of format 1 still leads to the state hash that it had", () => {
  expect(stateAfter(["a=1", "b=2"], 1)).toBe(hash(`${hash("")}a=1b=2`));
});

test("restore replaces the whole state, and refuses bytes that are cut short", () => {
  const [first, second] = [createKeyValueStore({ hash }), createKeyValueStore({ hash })];
  const blockOf = (...txs) => ({ txs: txs.map((tx) => Buffer.from(tx, "latin1")) });
  first.apply(blockOf("a=1", "\xff=x=y", "empty="));
  second.apply(blockOf("stale=1"));
  second.restore(first.snapshot());
  expect(["a", Buffer.of(0xff), "empty", "stale"].map(second.query)).toEqual(["1", "x=y", "", undefined]);
  expect(second.apply(blockOf("b=2"))).toBe(first.apply(blockOf("b=2")));
  expect(second.snapshot()).toEqual(first.snapshot());
  expect(() => second.restore(first.snapshot().subarray(0, -1))).toThrow(/not a snapshot/);
});

test("long keys stay distinct, and are not indexed by their text, which V8 would hash by its length alone", () => {
  const keys = ["a", "b"].map((letter) => "k".repeat(16_400) + letter);
  const [first, second] = [createKeyValueStore({ hash }), createKeyValueStore({ hash })];
  const set = vi.spyOn(Map.prototype, "set");
  first.apply({ txs: [`${keys[0]}=old`, `${keys[1]}=2`, `${keys[0]}=1`].map((tx) => Buffer.from(tx)) });
  second.restore(first.snapshot());
  const indexed = set.mock.calls.map(([key]) => key);
  set.mockRestore();
  expect(indexed.filter((key) => typeof key === "string").map(({ length }) => length)).toEqual(Array(5).fill(64));
  expect([keys.map(first.query), keys.map(second.query)]).toEqual(Array(2).fill(["1", "2"]));
});
