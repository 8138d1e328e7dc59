import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { simulate } from "../../src/index.js";
import { CLI, cli, scratch, start } from "../support/cli.js";
import { defaultsInHelp } from "../support/help.js";

test("the defaults in --help are those of a run", async () => {
  const stated = defaultsInHelp("simulate");
  expect(stated).toMatchObject({ duration: 5000, nodes: 6 });
  const { scenario } = await simulate({ signal: AbortSignal.abort() });
  expect({ signCost: 0, verifyCost: 0, ...scenario }).toMatchObject(stated);
});

test("--duration 10 is 10 ms, and gets a hint that leaves --json whole", async () => {
  const { stdout, stderr } = await cli("simulate", "--duration", "10", "--json");
  expect(JSON.parse(stdout).scenario.duration).toBe(10);
  expect(stderr).toMatch(/^warning: --duration: 10 is read as 10 ms.*Write 10s for seconds/);
});

test("a command whose reader has left keeps its exit code and writes its report", async () => {
  const report = join(scratch(), "report.html");
  // The hint about the bare time is written to stderr, and the crash makes the run stall.
  const args = ["simulate", "--faults", "[{at: 1, crash: [0, 1]}]", "--report", report];
  const { child, done } = start(process.execPath, [CLI, ...args]);
  child.stdout.destroy();
  child.stderr.destroy();
  expect((await done).code).toBe(3);
  expect(readFileSync(report, "utf8")).toContain("</html>");
});

test.skipIf(process.platform === "win32").each([["replay"], ["run"], ["bench", "--regions", "a", "--latency-matrix"]])(
  "Ctrl-C ends %s while it waits for a file",
  async (...args) => {
    const path = join(scratch(), "endless");
    execFileSync("mkfifo", [path]);
    const { child, done } = start(process.execPath, [CLI, ...args, path]);
    // Opening a pipe waits for its other end, so the command is now reading.
    const pipe = await open(path, "w");
    child.kill("SIGINT");
    await done;
    await pipe.close();
    expect(child.signalCode).toBe("SIGINT");
  },
);
