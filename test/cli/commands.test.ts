import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { readyScenarios } from "../../src/scenario/file.js";
import { cli, interruptedAt, scratchFile } from "../support/cli.js";

test("--help lists the commands and every ready scenario", async () => {
  const { code, stdout } = await cli("--help");
  expect(code).toBe(0);
  for (const name of ["run", "simulate", "explore", "replay", "bench", "profile", "verify", ...readyScenarios()])
    expect(stdout).toContain(`\n  ${name} `);
});

test.each([
  [["run", "--nodez", "6"], "Did you mean --nodes?"],
  [["run", "--block-txs", "lots"], '--block-txs: "lots" will not do'],
  [["run", "--faults", "{at: 1s, restart: 2}"], "node 2 is running"],
  [["run", "partiton"], "Did you mean partition?"],
  [["run", "--report", "/no/such/place/report.html"], "cannot write the file"],
  [["run", "--as-printed"], "unknown option"],
  [["bench", "--nodes", "6,x"], '--nodes: "x" will not do'],
  [["bench", "--block-txs", "1,000"], "thousands comma"],
  [["replay", "missing.json"], "no such file"],
  [["verify", "src"], "not a data directory"],
])("%j exits 2 with one line", async (args, message) => {
  const { code, stdout, stderr } = await cli(...args);
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
  expect(stderr).toMatch(/^error: [^\n]+\n$/);
  expect(stderr).toContain(message);
});

test("flags override the file, and --json is one document", async () => {
  const file = scratchFile("scenario.yaml", "nodes: 7\ndelay: 1s\nheights: 2\nsignedTxs: true\n");
  const { code, stdout } = await cli("simulate", file, "--delay", "5ms", "--no-signed-txs", "--json");
  expect({ code, ...JSON.parse(stdout) }).toMatchObject({
    code: 0,
    latencyMs: { p50: 10 },
    scenario: { nodes: 7, signedTxs: false },
  });
});

test("a stall exits 3, and the summary is plain text whatever the scenario is called", async () => {
  const { code, stdout } = await cli("simulate", "--name", "a\x1b[2J\nb", "--faults", "[{at: 1, crash: [0, 1]}]");
  expect(code).toBe(3);
  expect(stdout).toMatch(/^a \[2J b \(Fast Tendermint.*SIMULATED.*\n {2}outcome +stalled: .*nodes 0, 1 are down/);
});

test("Ctrl-C prints the partial result, and the process then exits by itself", async () => {
  const { code, stdout, stderr } = await interruptedAt(/: [1-9][\d,]* heights/, "run", "--duration", "1h", "--json");
  expect({ code, ...JSON.parse(stdout) }).toMatchObject({
    code: 130,
    outcome: "interrupted",
    heights: expect.toSatisfy((count) => count > 0),
  });
  expect(stderr).not.toContain("\x1b");
});

test("replay tells the story, and exits 1 on a disagreement or a failed expectation", async () => {
  const printed = await cli("replay", "examples/round-skip.json", "--as-printed");
  expect(printed).toMatchObject({ code: 1, stdout: expect.stringContaining("node 0 decided v0 and node 1 decided w") });
  expect(printed.stdout).toContain("-> skips to round 2");
  expect(await cli("replay", "examples/round-skip.json")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("skipped: node 3 has not sent"),
  });
  const wrong = scratchFile(
    "wrong.yaml",
    "{ n: 6, correct: [0], proposers: [1], steps: [{ node: 0, start: true, expect: { round: 1 } }] }",
  );
  expect(await cli("replay", wrong)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("EXPECTED round 1, but it is 0"),
  });
});

test("bench sweeps every combination, and text stays text in its CSV", async () => {
  const sweep = [
    "--delay",
    "10ms,20ms",
    "--protocol",
    "fast,classic",
    "--heights",
    "3",
    "--repeats",
    "2",
    "--name",
    '=HYPERLINK("x"),y',
  ];
  const rows = parse((await cli("bench", "--simulate", "--csv", ...sweep)).stdout, { columns: true });
  expect(
    rows.map(({ protocol, delay, latencyP50Ms, repeats }) => [protocol, delay, latencyP50Ms, repeats].join()),
  ).toEqual(["fast,10,20,2", "fast,20,40,2", "classic,10,30,2", "classic,20,60,2"]);
  expect(rows[0]).toMatchObject({ name: `'=HYPERLINK("x"),y`, simulated: "true" });
});
