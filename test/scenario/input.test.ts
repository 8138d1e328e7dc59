import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { InputError, loadScenario } from "../../src/index.js";
import { readyScenarios } from "../../src/scenario/file.js";
import { readLatencyFile } from "../../src/scenario/latency-file.js";
import { resolveScenario } from "../../src/scenario/resolve.js";
import { KEY_NAMES } from "../../src/scenario/schema.js";
import { readSchedules } from "../../src/tools/replay/file.js";
import { scratchFile } from "../support/cli.js";

const utf16 = (text) => Buffer.from(text, "utf16le");

/** Ways of saving that change no meaning, in any kind of file. */
const SAVED = {
  "as it is": (text) => text,
  "with a byte-order mark": (text) => `\uFEFF${text}`,
  "in UTF-16": (text) => utf16(`\uFEFF${text}`),
  "in big-endian UTF-16": (text) => utf16(`\uFEFF${text}`).swap16(),
  "in UTF-16 with no mark": utf16,
  "with CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "with stray spaces": (text) => text.replaceAll("\n", " \u00A0\n"),
  "with empty rows": (text) => `\n${text.replaceAll("\n", "\n\n")}`,
  "with a title": (text) => `Our test of December\n${text}`,
};

async function refusal(promise) {
  const error = await promise.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).not.toContain("\n");
  return error.message;
}

describe("a scenario", () => {
  const YAML =
    "nodes: 7\nblockTxs: 5\ndelay: 1.5ms\nloss: 0.25\nbyzantine: { 5: invalid-block }\nfaults:\n  - { at: 1s, crash: 2 }\n";
  const MEANING = {
    nodes: 7,
    blockTxs: 5,
    delay: 1.5,
    loss: 0.25,
    byzantine: { 5: "invalid-block" },
    faults: [{ at: 1000, crash: [2] }],
  };
  const load = (text, name = "scenario.yaml") => loadScenario(scratchFile(name, text));

  test.each(Object.entries(SAVED))("reads the same %s", async (_, save) => {
    expect(await load(save(YAML))).toEqual(MEANING);
    expect(await load(save(JSON.stringify({ $schema: "x", ...MEANING }, null, "\t")), "scenario.json")).toEqual(
      MEANING,
    );
  });

  test("reads the same in another letter case, in kebab-case, and with decimal commas", async () => {
    expect(await load(YAML.toUpperCase())).toEqual(MEANING);
    expect(
      await load(YAML.replace("blockTxs", "block-txs").replace("1.5ms", "1,5 ms").replace("0.25", "25 %")),
    ).toEqual(MEANING);
  });

  test("takes its paths relative to its own file", async () => {
    const path = scratchFile("scenario.yaml", "app: apps/a.js\ndataDir: data\nlatencyMatrix: ../rtt.csv\n");
    const [app, dataDir, latencyMatrix] = ["apps/a.js", "data", "../rtt.csv"].map((name) => join(dirname(path), name));
    expect(await loadScenario(path)).toEqual({ app, dataDir, latencyMatrix });
  });

  const bomb = [
    "a: &a [x, x, x, x, x, x, x, x, x]",
    ..."bcdefghi".split("").map((name, index) => `${name}: &${name} [${Array(9).fill(`*${"abcdefgh"[index]}`)}]`),
  ].join("\n");

  test.each([
    ["an unknown key", "nodez: 6", /scenario.yaml: unknown key "nodez". Did you mean nodes\?/],
    [
      "an unknown key in an event",
      "faults: [{ at: 1, crsh: 2 }]",
      /scenario.yaml: faults\[0\]: unknown key "crsh". Did you mean crash\?/,
    ],
    ["a bad value", "faults: [{ at: soon, crash: 2 }]", /faults\[0\].at: "soon" is not a time/],
    ["an event with no time", "faults: [{ crash: 2 }]", /faults\[0\].at: it is missing/],
    ["an event with two actions", "faults: [{ at: 1, crash: 2, heal: true }]", /exactly one of/],
    ["a key given twice", "nodes: 6\nnodes: 7", /line 2: Map keys must be unique/],
    ["a key given in two spellings", "blockTxs: 6\nblock-txs: 7", /blockTxs: it is given twice/],
    ["a setting without its colon", "nodes 7\ndelay: 5", /line 1/],
    ["an ambiguous comma", "delay: 1,000", /"1,000" is ambiguous.*1000 or 1\.$/],
    ["an ambiguous bandwidth", "bandwidth: 10Mb", /bits or bytes/],
    ["bytes that are no text", Buffer.from("nodes: 6\nname: \x81\xe9", "latin1"), /line 2: the encoding is neither/],
    ["nothing in it", "# later\n", /is empty/],
    ["a list at the top", "- nodes: 6", /is a list/],
    ["deep JSON", "[".repeat(3_000_000), /nests deeper than the limit of 32/],
    ["deep YAML", `${"- ".repeat(200_000)}x`, /nests deeper than the limit of 32/],
    ["an alias bomb", bomb, /aliases expand to over the limit of 16 MiB/],
    ["an alias that contains itself", "faults: &a [*a]", /nests deeper|aliases/],
    ["too much YAML", `name: ${"x".repeat(2 ** 20)}`, /over the 1 MiB limit/],
    ["too many bytes", Buffer.alloc(2 ** 24 + 1, " "), /over the limit of 16 MiB/],
  ])("with %s is refused in one line", async (_, text, message) => {
    expect(await refusal(load(text))).toMatch(message);
  });

  test.each([
    [
      { nodes: 5, maxFaulty: 1 },
      "5 nodes cannot tolerate 1 fault: Fast Tendermint needs n > 5f. Use --nodes 6 or more.",
    ],
    [{ byzantine: "1:silent,2:silent" }, "Use --nodes 11 or more, or --allow-unsafe."],
    [{ byzantine: "6:silent" }, "there is no node 6"],
    [{ byzantine: "5:equivocat" }, "Did you mean equivocate?"],
    [{ byzantine: "5:twins" }, "Use simulate"],
    [{ nodes: 129 }, "over the limit of 128"],
    [{ nodes: 6.5 }, "whole number"],
    [{ nodes: 6, powers: [1, 2] }, "powers lists 2 nodes"],
    [{ blockTxs: 20_000 }, "over the block limit of 4194304 bytes"],
    [{ delay: Number.NaN }, "is not a time"],
    [{ delay: 2 ** 31 }, "is not a time"],
    [{ loss: 20 }, "0.2 or 20%"],
    [{ rate: 5, blockTxs: 0 }, "no transaction could be decided"],
    [{ regions: "us-east-3:6" }, "Did you mean us-east-1?"],
    [{ nodes: 7, regions: "us-east-1:6" }, "regions places 6 nodes, but there are 7"],
    [{ app: "missing.js" }, "there is no file"],
    [{ faults: [{ at: 1, crash: 6 }] }, "faults[0]: there is no node 6"],
    [
      {
        faults: [
          { at: 2, crash: 1 },
          { at: 1, restart: 1 },
        ],
      },
      "faults[1]: node 1 is running, so it cannot restart",
    ],
    [{ faults: [{ at: 1, network: { loss: 1, to: [9] } }] }, "there is no node 9"],
    [
      {
        faults: [
          {
            at: 1,
            partition: [
              [0, 1],
              [1, 2],
            ],
          },
        ],
      },
      "names a node twice",
    ],
  ])("%j is refused", async (options, message) => {
    expect(await refusal(resolveScenario(options, "run"))).toContain(message);
  });

  test("gets default timeouts that meet Lemma 4", async () => {
    for (const delay of [0, 50, 5000]) {
      const { timeoutPropose, timeoutPrecommit } = (await resolveScenario({ delay, jitter: delay }, "simulate"))
        .scenario;
      expect(timeoutPrecommit).toBeGreaterThan(4 * delay);
      expect(timeoutPropose).toBeGreaterThan(4 * delay + timeoutPrecommit);
    }
  });

  test("has a JSON Schema with every key, and every ready one resolves", async () => {
    const { properties, additionalProperties } = JSON.parse(readFileSync("scenario.schema.json", "utf8"));
    expect([Object.keys(properties), additionalProperties]).toEqual([["$schema", ...KEY_NAMES], false]);
    expect(properties.nodes).toMatchObject({ type: "integer", minimum: 1 });
    expect(properties.faults.items.required).toEqual(["at"]);
    for (const name of readyScenarios())
      expect((await resolveScenario(await loadScenario(name), "run")).scenario.name).toBe(name);
  });
});

describe("a latency table", () => {
  const CSV = "region,east,west\neast,2.5,60.125\nwest,61,3\n";
  const MEANING = { east: { east: 2.5, west: 60.125 }, west: { east: 61, west: 3 } };
  const read = async (text, name = "rtt.csv") => {
    const table = await readLatencyFile(scratchFile(name, text));
    return Object.fromEntries([...table].map(([from, row]) => [from, Object.fromEntries(row)]));
  };

  test.each(Object.entries(SAVED))("reads the same %s", async (_, save) => {
    expect(await read(save(CSV))).toEqual(MEANING);
    expect(await read(save(JSON.stringify({ data: MEANING }, null, 1)), "rtt.json")).toEqual(MEANING);
  });

  test.each([
    ["in upper case", CSV.toUpperCase()],
    ["with semicolons and decimal commas", CSV.replaceAll(",", ";").replaceAll(".", ",")],
    ["with tabs", CSV.replaceAll(",", "\t")],
    ["with quoted decimal commas", 'region,east,west\neast,"2,5","60,125"\nwest,61,3\n'],
    ["with padding and units", ",,,\n,region , east,west,\n,east,2.5 ms,60.125ms,\n,west,61,3,\n"],
    ["with a title that has a figure in it", `Round trips, 2026\n${CSV}`],
    ["with an empty corner", CSV.replace("region", "")],
    ["with no corner", CSV.replace("region,", "")],
    ["with a note below", `${CSV}measured in December\n`],
    [
      "with units, totals, remarks and an empty column",
      "region,east,,west,remarks\n-,ms,,ms,\neast,2.5,,60.125,ok\nwest,61,,3,ok\nTotal,63.5,,63.125,\n",
    ],
    ["with its names last, after row numbers", ",west,east,region\n0,60.125,2.5,east\n1,3,61,west\n"],
    [
      "as rows in another order, with remarks",
      "RTT (ms),note,To,From\n2.5,a,east,east\n60.125,b,west,east\n61,c,east,west\n3,d,west,west\n",
    ],
    ["as rows with no header", "east,east,2.5\neast,west,60.125\nwest,east,61\nwest,west,3\n"],
    ["as rows", "from,to,ms\neast,east,2.5\neast,west,60.125\nwest,east,61\nwest,west,3\n"],
  ])("reads the same %s", async (_, text) => {
    expect(await read(text)).toEqual(MEANING);
  });

  test.each([
    ['r,a,b\na,0,"1,234"\nb,5,0', /line 2: "1,234" is ambiguous/],
    ["r;a;b\na;0,5;1.234\nb;5;0", /line 2: "1.234" is ambiguous/],
    ["r,a,b\na,0,1,5\nb,1,0", /line 2: "a" has 3 figures for 2 regions.*semicolons/],
    ["r,a,b\na,0,-4\nb,1,0", /line 2: "-4" is not a round trip/],
    ["r,a,b\na,0,fast\nb,1,0", /line 2: "fast" is not a round trip/],
    ["r,a,b\na,0,4\nA,0,5", /line 3: "a" to "b" has two figures/],
    ["from,to,rtt\na,a,about 5\na,b,4", /line 2: "about 5" is not a round trip/],
    ["from,to,p10,p90\na,a,1,2\na,b,4,5", /several columns of figures/],
    ["just words", /has no figures/],
  ])("%j is refused with the cause", async (text, message) => {
    expect(await refusal(read(text))).toMatch(message);
  });

  test("gives half the round trip in each direction, and half a table is enough", async () => {
    const placed = async (text) =>
      (await resolveScenario({ latencyMatrix: scratchFile("rtt.csv", text), regions: "West:1,east:2" }, "simulate"))
        .placement;
    expect(await placed(CSV)).toEqual({
      regionOf: [0, 1, 1],
      delayMs: [
        [1.5, 30.5],
        [30.0625, 1.25],
      ],
    });
    expect((await placed(",east,west\neast,,60\nwest,,")).delayMs).toEqual([
      [0, 30],
      [30, 0],
    ]);
  });
});

describe("a schedule", () => {
  const text = readFileSync("examples/round-skip.json", "utf8");

  test.each(Object.entries(SAVED))("reads the same %s", async (_, save) => {
    expect(await readSchedules(scratchFile("schedule.json", save(text)))).toEqual([JSON.parse(text)]);
  });

  test("may come one to a line, and an error names the line and the key", async () => {
    const lines = readFileSync("test/fixtures/schedules.jsonl", "utf8");
    expect(await readSchedules(scratchFile("many.jsonl", lines))).toEqual(
      lines
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    );
    const bad = `${lines}{"n": 6, "correct": [0], "proposers": [0], "steps": [{"node": 3, "start": true}]}`;
    expect(await refusal(readSchedules(scratchFile("many.jsonl", bad)))).toMatch(
      /many.jsonl, line 5: steps\[0\].node: node 3 runs no core/,
    );
  });
});
