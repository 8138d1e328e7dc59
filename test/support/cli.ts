import { spawn } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished, vi } from "vitest";

export const CLI = resolve("dist/cli.cjs");

/** Starts a process. `done` resolves when it has exited by itself. */
export function start(command, args, options = {}) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  onTestFinished(() => void child.kill("SIGKILL"));
  const done = new Promise((settle) => child.on("close", (code) => settle({ code, ...output })));
  return { child, output, done };
}

export const node = (...args) => start(process.execPath, args).done;
export const cli = (...args) => node(CLI, ...args);

export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), "fast-tendermint-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export function scratchFile(name, content, directory = scratch()) {
  writeFileSync(join(directory, name), content);
  return join(directory, name);
}

export function snapshot(directory) {
  return Object.fromEntries(
    readdirSync(directory).map((name) => [name, readFileSync(join(directory, name), "base64")]),
  );
}

/** Starts the command, and presses Ctrl-C once its progress matches the pattern. */
export async function interruptedAt(pattern, ...args) {
  const { child, output, done } = start(process.execPath, [CLI, ...args]);
  await vi.waitUntil(() => pattern.test(output.stderr), { timeout: 110_000 });
  child.kill("SIGINT");
  return done;
}
