import { expect, test } from "vitest";
import { settingsFromFlags } from "../../src/cli/settings.js";
import { sweepCases } from "../../src/cli/sweep.js";
import { loadScenario } from "../../src/index.js";
import { resolveScenario } from "../../src/scenario/resolve.js";
import { scratch, scratchFile } from "../support/cli.js";

const resolved = async (options) => (await resolveScenario(options, "simulate")).scenario;

test.each([[() => ({})], [{ apply: () => "" }]])("an inline application is refused with the mend", async (app) => {
  await expect(resolved({ app })).rejects.toThrow(/^app: .*thread of its own.* Default-export it from a module/);
});

test.each([
  [{ Block_Txs: "1,000", blockTxs: " 50ms ", nested: [{ AT: null }], $schema: 1.5 }],
  [JSON.parse('{ "__proto__": 1 }')],
  [" 5 "],
  ['{"a": 1}'],
  [0],
  [false],
  [null],
  [[1, 2]],
])("appOptions of %j are the same from the library, a file, a flag and a result", async (appOptions) => {
  const file = scratchFile("scenario.json", JSON.stringify({ appOptions }));
  const flags = { appOptions: JSON.stringify(appOptions) };
  const again = JSON.parse(JSON.stringify(await resolved({ appOptions })));
  for (const options of [{ appOptions }, await loadScenario(file), await settingsFromFlags(flags), again])
    expect(JSON.stringify((await resolved(options)).appOptions)).toBe(flags.appOptions);
});

test("bench sweeps appOptions by repeating the flag, and not at its commas", async () => {
  const cases = await sweepCases([{ point: {}, settings: {} }], { appOptions: ['{"a":1,"b":2}', "[3,4]"] }, () => {});
  expect(cases.map(({ settings }) => settings.appOptions)).toEqual([{ a: 1, b: 2 }, [3, 4]]);
});

test("appOptions that JSON would change are refused", async () => {
  const circle = {};
  circle.self = circle;
  for (const [appOptions, fault] of [
    [{ a: [1n] }, "its a[0] is a bigint"],
    [{ a: { b: () => 1 } }, "its a.b is a function"],
    [new Map(), "it is of the class Map"],
    [{ a: Number.NaN }, "its a is NaN"],
    [circle, "it contains itself"],
  ])
    await expect(resolved({ appOptions })).rejects.toThrow(`appOptions: ${fault}`);
  for (const appOptions of ["size=5", "{size:5}", ""])
    await expect(settingsFromFlags({ appOptions })).rejects.toThrow(/^--app-options: .* is not JSON/);
});

const withSupply = (name, supply) => loadScenario(scratchFile(name, `{ "appOptions": { "supply": [${supply}] } }`));

test.each(["a.yaml", "a.json"])("a whole number in the appOptions of %s is never rounded", async (name) => {
  await expect(withSupply(name, "9007199254740993")).rejects.toThrow(
    "its supply[0] would be rounded to 9007199254740992, unless it is put in quotes",
  );
  const { appOptions } = await withSupply(name, `"9007199254740993", 1000000000000000000, 1e30, 1.10`);
  expect(appOptions).toEqual({ supply: ["9007199254740993", 1e18, 1e30, 1.1] });
});

test("a directory is not an application", async () => {
  await expect(resolveScenario({ app: scratch() }, "simulate")).rejects.toThrow("is a directory");
});
