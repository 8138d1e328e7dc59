import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { ourProcesses } from "../../../bench/peer/engines/ours.js";
import { measure } from "../../../bench/peer/measure.js";
import { node, scratch, start } from "../../support/cli.js";

const BRIEF = { warmupMs: 0, durationMs: 500 };

test("six processes are measured in all three ways", { timeout: 240_000 }, async () => {
  const engine = ourProcesses("fast");
  const figures = await measure({ ...engine, load: { ...engine.load, inFlight: 600 } }, BRIEF);
  expect(figures.blocksPerSecond).toBeGreaterThan(0);
  expect(figures.txPerSecond).toBeGreaterThan(0);
  expect(figures.latenciesMs).toHaveLength(10);
});

test("a validator that ends fails the measurement with its last words, and leaves no files", async () => {
  let directory: string;
  async function startEmpty(trial) {
    directory = trial.directory;
    trial.start(process.execPath, "-e", "console.error('no genesis'); process.exit(3)");
    return new Promise(() => {});
  }
  await expect(measure({ name: "X", startEmpty }, BRIEF)).rejects.toThrow("X: a validator ended with 3: no genesis");
  expect(existsSync(directory)).toBe(false);
});

test("a benchmark that is killed leaves no process and no file", async () => {
  const [temporary, pidFile] = [scratch(), join(scratch(), "pid")];
  const validator = "fs.writeFileSync(process.argv[1], String(process.pid)); setTimeout(() => {}, 120_000)";
  const script = `
    const { inTrial } = await import("./dist/bench/peer/trial.js");
    await inTrial((trial) => new Promise(() => trial.start(process.execPath, "-e", ...process.argv.slice(1))));`;
  const options = { env: { ...process.env, TMPDIR: temporary } };
  const { child } = start(process.execPath, ["--input-type=module", "-e", script, validator, pidFile], options);
  const pid = await vi.waitUntil(() => existsSync(pidFile) && Number(readFileSync(pidFile)), { timeout: 30_000 });
  expect(readdirSync(temporary)).toHaveLength(1);
  child.kill("SIGKILL");
  await expect.poll(() => readdirSync(temporary), { timeout: 30_000 }).toEqual([]);
  expect(() => process.kill(pid, 0)).toThrow("ESRCH");
});

test.for([
  [["--malachite", "./missing"], "Give the path of a Malachite binary"],
  [["--repeats", "0"], "--repeats"],
])("%s is refused before anything starts", async ([args, why]) => {
  expect(await node("dist/bench/peer/main.js", ...args)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(why),
  });
});
