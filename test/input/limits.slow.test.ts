/** Each file here is near a limit, and would take minutes or hours to read if some step were quadratic. */
import { expect, test } from "vitest";
import { LIMITS } from "../../src/base/limits.js";
import { readScenario } from "../../src/scenario/file.js";
import { readLatencyFile } from "../../src/scenario/latency-file.js";
import { resolveScenario } from "../../src/scenario/resolve.js";
import { scratchFile } from "../support/cli.js";

const joined = (count, piece) => Array.from({ length: count }, (_, index) => piece(index)).join("");
const resolve = async (text) => resolveScenario(await readScenario(scratchFile("scenario", text)), "simulate");
const readTable = (text) => readLatencyFile(scratchFile("rtt.csv", text));
const SPACES = " ".repeat(LIMITS.fileBytes - 100);

test.each([
  ["many keys", () => `${joined(100_000, (index) => `k${index}: 1\n`)}k0: 2`, /line 100001: .*"k0" is given twice/],
  ["many aliases", () => `x:\n${joined(45_000, (index) => `- &a${index} []\n- *a${index}\n`)}`, /unknown key "x"/],
  ["a long key", () => `{ "${SPACES}": 1 }`, /unknown key/],
  ["a long time", () => `{ "delay": "1${SPACES}x" }`, /is not a time/],
  ["a long rate", () => `{ "rate": "1/${SPACES}x" }`, /is not a rate/],
  ["a long bandwidth", () => `{ "bandwidth": "1${SPACES}x" }`, /is not a bandwidth/],
  ["a long list", () => `{ "powers": "1${SPACES}x" }`, /will not do/],
  ["a long region", () => `{ "regions": "a${SPACES}b" }`, /"a-b" is not in the built-in regions/],
])("a scenario with %s is refused", async (_, text, message) => {
  await expect(resolve(text())).rejects.toThrow(message);
});

test("a scenario with very many events is read", async () => {
  const events = joined(500_000, (index) => `{"at":${500_000 - index},"heal":true},`);
  const { scenario } = await resolve(`{ "faults": [${events}] }`);
  expect([scenario.faults.length, scenario.faults[0]]).toEqual([500_000, { at: 1, heal: true }]);
});

test("a table with very many rows under a title is read", async () => {
  const table = await readTable(`Title\nfrom,to,rtt\n${joined(500_000, (index) => `a${index},b,${index}\n`)}`);
  expect(table.get("a499999").get("b")).toBe(499_999);
});

test("a table that is both wide and long, but sparse, is read", async () => {
  const header = joined(200_000, (index) => `,r${index}`);
  const table = await readTable(`${header}\nr0${",1".repeat(200_000)}\n${joined(200_000, (index) => `r${index},1\n`)}`);
  expect(table.size).toBe(200_000);
});

test.each([
  ["a long cell", () => `r,a,b\na,0,1${SPACES}x\nb,1,0`, /is not a round trip/],
  ["too many lines", () => "a\n".repeat(LIMITS.tableLines + 1), /over the limit of 1048576 lines/],
])("a table with %s is refused", async (_, text, message) => {
  await expect(readTable(text())).rejects.toThrow(message);
});
