import { expect, test } from "vitest";
import { readScenario } from "../../src/scenario/file.js";
import { readSchedules } from "../../src/tools/replay/file.js";
import { scratchFile } from "../support/cli.js";

const load = (text, warn) => readScenario(scratchFile("scenario", text), warn);
const FAULTS = [
  { at: 1000, crash: [2] },
  { at: 2000, network: { loss: 0.5 } },
];

test.each([
  [
    "JSON with comments and trailing commas",
    `/* An outage,
        in two steps. */
     { "faults": [ // in order
       { "at": "1s", /* the proposer */ "crash": 2 },
       { "at": 2000, "network": { "loss": 0.5, } },
     ] }`,
  ],
  ["YAML indented with tabs", "faults:\n\t- at: 1s\n\t  crash: 2\n\t- at: 2s\n\t  network:\n\t  \tloss: 0.5\n"],
  ["YAML with a tab for every level", "faults:\n\t- at: 1s\n\t\tcrash: 2\n\t- at: 2s\n\t\tnetwork:\n\t\t\tloss: 0.5\n"],
  ["YAML with tabs after its dashes", "faults:\n-\tat: 1s\n\tcrash: 2\n-\tat: 2s\n\tnetwork:\n\t\tloss: 0.5\n"],
  ["YAML with a merge key", "faults:\n- { <<: { at: 1s, crash: 3 }, crash: 2 }\n- { at: 2s, network: { loss: 0.5 } }"],
])("%s is read", async (_, text) => {
  expect(await load(text)).toEqual({ faults: FAULTS });
});

test("what only looks like a comment or an indent stays in its text", async () => {
  expect(await load('{ "name": "a /* b */ c // d" }')).toEqual({ name: "a /* b */ c // d" });
  expect(await load("description: |\n  a\n  \tb\n")).toEqual({ description: "a\n\tb" });
});

test("Windows-1252 is read, with its own punctuation, and the guess is named", async () => {
  const warnings = [];
  const bytes = Buffer.from("nodes: 6\nname: caf\xe9 \x96 5 \x80\ndelay: 250 \xb5s", "latin1");
  expect(await load(bytes, (message) => warnings.push(message))).toEqual({ nodes: 6, name: "café – 5 €", delay: 0.25 });
  expect(warnings).toEqual([expect.stringMatching(/line 2: .*read as Windows-1252/)]);
});

test("a number stays as written where text is wanted, and is a number elsewhere", async () => {
  expect(await load('{ "name": 1.10, "delay": 1.10 }')).toEqual({ name: "1.10", delay: 1.1 });
  expect(await load("seed: &n 0x10\nname: *n")).toEqual({ seed: 16, name: "0x10" });
  const text = "n: 6\ncorrect: [0]\nproposers: [0]\nvalues: { 0: 1.10 }\ninvalid: [1.1, 1.10]\nsteps: []";
  expect(await readSchedules(scratchFile("schedule.yaml", text))).toMatchObject([
    { values: { 0: "1.10" }, invalid: ["1.1", "1.10"] },
  ]);
});

test("one event stands for a list of one, and regions may be a list of maps", async () => {
  expect(await load("faults: { at: 1s, crash: 2 }\nregions:\n- us-east-1: 4\n- eu-west-1: 2")).toEqual({
    faults: [FAULTS[0]],
    regions: "us-east-1:4,eu-west-1:2",
  });
});

test.each([
  ['{ "nodes": 6,\n"nodes": 7 }', /line 2: .*"nodes" is given twice/],
  [`{ "nodes": 6,${" ".repeat(2 ** 20)}\n"nodes": 7 }`, /line 2: .*"nodes" is given twice/],
  ['{ /* a: b */ "nodes": 6,\n"delay": 5\n"seed": 2 }', /line 3: comma expected/],
  ['{ "__proto__": { "nodes": 7 } }', /unknown key "__proto__"/],
  [Buffer.concat([Buffer.from("name: café\ndescription: "), Buffer.of(0xe9)]), /line 2: the encoding is neither/],
  ["faults: [{ at: 1,5s, crash: 2 }]", /unknown key "5s". Between braces a comma ends a value/],
  ["faults:\n  - at: 1s\n    network:\n\tloss: 0.5", /depends on a tab's width/],
])("bad document %# is refused with the cause", async (text, message) => {
  await expect(load(text)).rejects.toThrow(message);
});
