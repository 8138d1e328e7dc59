import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { InputError } from "../../../src/base/errors.js";
import { exploreCommand } from "../../../src/cli/explore.js";
import { shellQuote } from "../../../src/cli/shell.js";
import { readScenario } from "../../../src/scenario/file.js";
import { saveFailure } from "../../../src/tools/explore/failure-file.js";
import { readFlags } from "../../../src/tools/explore/flags.js";
import { search } from "../../../src/tools/explore/level.js";
import { checkScenario, ReplicaLevel } from "../../../src/tools/explore/replica-level.js";
import { replay } from "../../../src/tools/replay/replay.js";

const root = mkdtempSync(join(tmpdir(), "explore-"));
const newDirectory = () => mkdtempSync(join(root, "case-"));
afterAll(() => rmSync(root, { recursive: true }));

async function explore(flags, io = {}) {
  const printed = [];
  const defaults = { json: true, signal: new AbortController().signal, progress() {} };
  const code = await exploreCommand(flags, { ...defaults, ...io, print: (text) => printed.push(text) });
  expect(printed).toHaveLength(1);
  return { code, text: printed[0], report: io.json === false ? undefined : JSON.parse(printed[0]) };
}

test("as printed, it finds the same violation on any number of threads, and replay confirms it", async () => {
  const directory = newDirectory();
  const flags = { asPrinted: true, seed: "2", runs: "100000" };
  const cwd = vi.spyOn(process, "cwd").mockReturnValue(directory);
  const { code, report } = await explore({ ...flags, threads: "1" }).finally(() => cwd.mockRestore());
  expect(code).toBe(1);
  expect(report).toMatchObject({ schemaVersion: 1, outcome: "violation", failure: { level: "core" } });
  expect(Object.keys(report.levels)).toEqual(["core"]);
  const { run, file, invariant, message, size, originalSize } = report.failure;
  expect(report.levels.core.runs).toBe(run + 1);
  expect(size).toBeLessThan(originalSize);
  expect(file).toBe(join(directory, `failure-core-seed2-run${run}.json`));
  const schedule = JSON.parse(readFileSync(file, "utf8"));
  expect(replay(schedule, { asPrinted: true }).violations).toContainEqual({ invariant, message });
  expect(replay(schedule).ok).toBe(true);

  const out = join(directory, "my failure.json");
  const { text } = await explore({ ...flags, threads: "2", out }, { json: false });
  expect(text.split("\n").at(-1).trim()).toBe(`fast-tendermint replay '${out}' --as-printed`);
  expect(readFileSync(out, "utf8")).toBe(readFileSync(file, "utf8"));
});

test("runs counts for each level, and a clean search saves nothing", async () => {
  const directory = newDirectory();
  const { code, report } = await explore({
    runs: "7",
    protocol: "classic",
    nodes: "4",
    out: join(directory, "f.json"),
  });
  expect(code).toBe(0);
  expect(report).toMatchObject({ outcome: "ok", failure: null, levels: { core: { runs: 7 }, replica: { runs: 7 } } });
  expect(readdirSync(directory)).toEqual([]);
  const onOneThread = await search(new ReplicaLevel({ seed: 1, protocol: "classic", nodes: 4 }), 0, 7);
  expect(report.levels.replica).toEqual(onOneThread);
});

test("a duration ends the search, but not before it has tried something", async () => {
  const { report } = await explore({ duration: "1ms", level: "core", threads: "1" });
  expect(report.outcome).toBe("ok");
  expect(report.levels.core.runs).toBeGreaterThan(0);
});

test("an abort prints what there is so far, and leaves no thread", async () => {
  const threads = () => process.report.getReport().workers.length;
  const [before, controller] = [threads(), new AbortController()];
  const io = { signal: controller.signal, progress: () => controller.abort() };
  const { code, report } = await explore({ duration: "1h", level: "core", threads: "1" }, io);
  expect([code, report.outcome]).toEqual([130, "interrupted"]);
  expect(report.levels.core.runs).toBeGreaterThan(0);
  expect(threads()).toBe(before);
  expect((await explore({}, io)).report).toMatchObject({ outcome: "interrupted", levels: { core: { runs: 0 } } });
});

test.each([
  [{}, 10_000],
  [{ asPrinted: true }, 60_000],
  [{ runs: "5" }, undefined],
  [{ runs: "5", duration: "2s" }, 2000],
])("%j may search for %s ms", (flags, durationMs) => {
  expect(readFlags(flags).campaign).toMatchObject({ seed: 1, durationMs });
});

test.each([
  [{ runs: "0" }, /^--runs: /],
  [{ duration: "soon" }, /^--duration: /],
  [{ seed: "-1" }, /^--seed: /],
  [{ level: "cores" }, /^--level: .*core/],
  [{ nodes: "3" }, /^--nodes: /],
  [{ threads: "0" }, /^--threads: /],
  [{ asPrinted: true, level: "replica" }, /^--as-printed searches cores only/],
  [{ asPrinted: true, protocol: "classic" }, /^--as-printed .* classic/],
  [{ out: root }, /^--out: .* exists already/],
  [{ out: join(root, "missing", "f.json") }, /^--out: no file can be written/],
])("%j is refused", async (flags, message) => {
  const error = await explore(flags).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test.each(["json", "yaml"])("a scenario saved as .%s overwrites nothing, and fails the same way", async (extension) => {
  const bug = { deliver: (_from, _to, _message, nowMs) => nowMs < 50 };
  const { failure } = await new ReplicaLevel({ seed: 1, protocol: "classic", nodes: 4 }, bug).run(0);
  const taken = join(newDirectory(), `failure.${extension}`);
  writeFileSync(taken, "mine");
  const file = saveFailure(taken, failure);
  expect(readFileSync(taken, "utf8")).toBe("mine");
  const { problem } = await checkScenario(await readScenario(file), bug);
  expect(problem).toEqual({ invariant: "termination", message: failure.message });
});

test.skipIf(process.platform === "win32").each(["plain.json", "a b", "it's", "$HOME `x` *", "~", "a\nb", ""])(
  "a shell reads %j back from its quoted form",
  (word) => {
    expect(execFileSync("sh", ["-c", `printf '[%s]' ${shellQuote(word)}`], { encoding: "utf8" })).toBe(`[${word}]`);
  },
);
