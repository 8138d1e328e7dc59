import { expect, test } from "vitest";
import { simulate } from "../../src/index.js";
import { readLatencyFile } from "../../src/scenario/latency-file.js";
import { scratchFile } from "../support/cli.js";

async function read(text) {
  const warnings = [];
  const table = await readLatencyFile(scratchFile("latency", text), (message) => warnings.push(message));
  return { roundTrip: table.get("east")?.get("west"), warnings };
}

const list = (heading, figure) => `from,to,${heading}\neast,west,${figure}\nwest,east,${figure}\n`;
const square = (corner, figure) => `${corner},east,west\neast,0,${figure}\nwest,${figure},0\n`;

test.each([
  list("rtt_us", 61_500),
  list("RTT_US", 61_500),
  list("rtt (s)", 0.0615),
  list("RTT [µs]", 61_500),
  list("latencySeconds", 0.0615),
  list("one_way_ms", 30.75),
  list("One-way delay (us)", 30_750),
  list("min rtt", 61.5),
  list("US latency", 61.5),
  list("Latency (US)", 61.5),
  list("rtt_ms (5 s average)", 61.5),
  square("from US", 61.5),
  square("us", 61_500),
  `Region(s) in us and eu (us, eu)\n${square("region", 61.5)}`,
  list("rtt", "61500 us"),
  list("rtt_us", "61.5ms"),
  list("rtt,unit", "0.0615,s"),
  list("jitter_ms,rtt_ms", "3,61.5"),
  list("samples,one_way_us", "100,30750"),
  "src_region,dst_region,rtt\n-,-,us\neast,west,61500\nwest,east,61500",
  square("rtt_us", 61_500),
  square("one-way (ms)", 30.75),
  square("US regions", 61.5),
  square("region(s)", 61.5),
  ",east (s),west (s)\neast,0,0.0615\nwest,0.0615,0",
  ",east,west\n,us,us\neast,0,61500\nwest,61500,0",
  "| | east | west |\n|---|--:|--:|\n| east | 0 | 61.5 |\n| west | 61.5 | 0 |",
  `Pings in us-east-1 (US), taken over 10 s\n${square("region", 61.5)}`,
  `# Round trips; the one-way delay is half\n${square("region", 61.5)}`,
  '{ "unit": "us", "data": { "east": { "west": 61500 } } }',
  '/* measured */ { "east": { "west": "0.0615 s" } }',
])("%j gives a round trip of 61.5 ms", async (text) => {
  expect(await read(text)).toEqual({ roundTrip: 61.5, warnings: [] });
});

test.each([
  [`One-way latency (us)\n${square("region", 30_750)}`, "one-way delays in us"],
  [`# RTT in seconds\n${square("region", 0.0615)}`, "round trips in s"],
  [`${square("region", 61_500)}All figures are in microseconds.`, "round trips in us"],
  ['{ "metric": "one-way", "data": { "east": { "west": 30.75 } } }', "one-way delays in ms"],
])("%j follows its notes, and says so", async (text, reading) => {
  expect(await read(text)).toEqual({ roundTrip: 61.5, warnings: [expect.stringContaining(`read as ${reading}.`)] });
});

test.each([
  ['r,east,west\neast,0,"1,180.5"\nwest,5,0', 1180.5],
  ["r;east;west\neast;0;1.180,5\nwest;5;0", 1180.5],
  ["r;east;west\neast;0;1.180\nwest;1.200,5;0", 1180],
  ["r;east;west\neast;0;1 180,5\nwest;5;0", 1180.5],
  ['r,east,west\neast,0,"1,180"\nwest,5.5,0', 1180],
  ['r,east,west\neast,0,"1,180"\nwest,"5,5",0', 1.18],
  ["r;east;west\neast;0;1,180\nwest;5;0", 1.18],
])("the separators in %j give %d", async (text, roundTrip) => {
  expect(await read(text)).toEqual({ roundTrip, warnings: [] });
});

test.each([
  ["r,east,west\neast,2,60\nwset,80,2", "wset"],
  ["r,east,wset\neast,2,60\nwest,80,2", "wset"],
  ["r,east,west\neast,2,60\noregon,80,2", "oregon"],
  ["from,to,rtt\neast,wset,60\nwest,east,80", "wset"],
  ["from,to,rtt\neast,west,60\nwest,east,80\neast,north,1\nnorth,east,1\nwset,north,2\nnorth,west,2", "wset"],
  ['{ "east": { "east": 2, "west": 60 }, "wset": { "east": 80, "west": 2 } }', "wset"],
])("the misspelt region in %j is named, with the right one", async (text, misspelt) => {
  const { warnings } = await read(text);
  expect(warnings).toEqual([expect.toSatisfy((line) => line.includes(`"${misspelt}"`) && line.includes('"west"'))]);
});

test.each([
  ["half a table", "r,dc2,dc3\ndc1,5,6\ndc2,,7"],
  ["more columns than rows", "r,dc1,dc2,dc3\ndc1,0,5,6\ndc2,5,0,7"],
  ["one pair", "from,to,rtt\neast,west,60"],
])("%s is no misspelling", async (_, text) => {
  expect((await read(text)).warnings).toEqual([]);
});

test("a run's result repeats the warnings about its table", async () => {
  const latencyMatrix = scratchFile("rtt.csv", "r,east,west\neast,2,60\nwset,80,2");
  const { warnings } = await simulate({ latencyMatrix, regions: "east,west", heights: 1 });
  expect(warnings).toContainEqual(expect.stringContaining('"wset"'));
});
