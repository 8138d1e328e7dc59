import { expect, test } from "vitest";
import { sha256 } from "../../src/crypto/backend.js";
import { mapKeyOf } from "../../src/crypto/map-key.js";

test("different bytes get different keys, none of which is long or a numeral", () => {
  const long = "k".repeat(20_000);
  const texts = ["", "=", "65536", `${long}a`, `${long}b`, sha256(`${long}a`), "k".repeat(1024), "k".repeat(1025)];
  const keys = texts.map((text) => mapKeyOf(Buffer.from(text)));
  expect(new Set(keys).size).toBe(texts.length);
  expect(keys.filter((key) => key.length > 1025 || /^\d{1,16}$/.test(key))).toEqual([]);
  expect(texts.map((text) => mapKeyOf(Buffer.from(`${text}=rest`), text.length))).toEqual(keys);
});
