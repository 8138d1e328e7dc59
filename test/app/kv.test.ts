import { createHash } from "node:crypto";
import { expect, test } from "vitest";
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
