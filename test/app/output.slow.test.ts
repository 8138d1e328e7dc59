import { describe, expect, test, vi } from "vitest";
import { run, simulate } from "../../src/index.js";
import { appWith } from "../support/apps.js";
import { CLI, cli, start } from "../support/cli.js";

const logging = (rest = "") =>
  appWith(`apply({ height }) { console.log("applied", node, height); ${rest}; return "same"; }`);
const linesIn = (text) => text.match(/^applied \d+ \d+$/gm) ?? [];

describe.each([
  ["run", run],
  ["simulate", simulate],
])("%s", (command, library) => {
  test("prints all 120 lines, before the summary", async () => {
    const { stdout } = await cli(command, "--app", logging(), "--heights", "20");
    expect(new Set(linesIn(stdout.slice(0, stdout.indexOf("Fast Tendermint")))).size).toBe(120);
  });

  test("keeps them out of --json", async () => {
    const app = logging(`process.stdout.write(Buffer.from("raw\\n")); console.error("error")`);
    const { stdout, stderr } = await cli(command, "--app", app, "--heights", "20", "--json");
    expect(JSON.parse(stdout).heights).toBe(20);
    for (const line of [/^applied/gm, /^raw$/gm, /^error$/gm]) expect(stderr.match(line)).toHaveLength(120);
  });

  test.each(["throw new Error('boom')", "for (;;);", "process.exit(1)"])(
    "prints the last words before %s",
    async (end) => {
      const app = logging(`if (here(height)) { console.log("last"); console.log("words"); ${end} }`);
      const { code, stdout } = await cli(command, "--app", app, "--app-timeout", "1s");
      expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringContaining("words\n") });
    },
  );

  test("loses nothing in a slow pipe", async () => {
    const script = `"$0" ${command} --app "$1" --heights 20 | (sleep 3; cat)`;
    const { stdout } = await start("sh", ["-c", script, CLI, logging(`console.log("#".repeat(10000))`)]).done;
    expect(stdout.match(/^#{10000}$/gm)).toHaveLength(120);
  });

  test("in the library, writes to the caller's process.stdout before it resolves", async () => {
    const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
    await library({ app: logging(), heights: 20 });
    const text = write.mock.calls.map(([bytes]) => bytes).join("");
    write.mockRestore();
    expect(linesIn(text)).toHaveLength(120);
  });
});

test("bench keeps them out of --csv", async () => {
  const { stdout, stderr } = await cli("bench", "--simulate", "--app", logging(), "--heights", "20", "--csv");
  expect(stdout.trim().split("\n")).toHaveLength(2);
  expect(linesIn(stderr)).toHaveLength(360);
});
