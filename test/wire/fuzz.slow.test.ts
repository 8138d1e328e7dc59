import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { fuzz } from "../../bench/fuzz/fuzzer.js";

const TARGETS = readdirSync("bench/fuzz/targets").map((file) => file.replace(".ts", ""));

test.each(TARGETS)("a short search of the %s reader reaches new code, and finds nothing", async (name) => {
  const { finding, inputs, accepted, covered, coveredBySeeds } = await fuzz(name, { seed: 1, inputs: 5000 });
  expect(finding?.fault).toBeUndefined();
  expect(inputs).toBe(5000);
  expect(accepted).toBeLessThan(inputs);
  expect(covered).toBeGreaterThan(coveredBySeeds);
});

test("one seed gives one search", async () => {
  const search = (seed) => fuzz("codec", { seed, inputs: 1000 });
  const first = await search(1);
  expect(await search(1)).toEqual(first);
  expect(await search(2)).not.toEqual(first);
});

const GUARD = "wire/msgpack-guard.js";

test.each([
  [
    "a type that slips past the scan",
    [{ file: GUARD, from: "type === NIL", to: "type === NIL || type === 0xd4" }],
    /Unknown extension/,
  ],
  [
    "a field that is not copied out",
    [{ file: "wire/fields.js", from: "? Buffer.from(view)", to: "? view" }],
    /holds on to a large frame/,
  ],
  [
    "a scan that believes an array's length",
    [
      { file: GUARD, from: "offset >= bytes.length", to: "offset >= 2 ** 17" },
      { file: GUARD, from: "elements > mostElements", to: "false" },
    ],
    /steps, over the budget/,
  ],
  [
    "an allocation that believes a length",
    [{ file: GUARD, from: "offset += number", to: "offset += new Uint8Array(number % 2 ** 24).length" }],
    /bytes of memory, over the budget/,
  ],
])("the fuzzer finds %s", async (_, planted, fault) => {
  const { finding } = await fuzz("codec", { seed: 1, inputs: 50_000, planted });
  expect(finding?.fault).toMatch(fault);
});
