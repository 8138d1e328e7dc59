import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { CLI, cli, scratch, start } from "./cli.js";

export const IDS = [0, 1, 2, 3, 4, 5];
export const patiently = (check) => vi.waitFor(check, { timeout: 120_000, interval: 100 });

export function edit(path, from, to) {
  const text = readFileSync(path, "utf8");
  expect(text.replace(from, to)).not.toBe(text);
  writeFileSync(path, text.replace(from, to));
}

/** The first of 18 free ports. They lie below the range from which the system gives ports to outgoing connections. */
export async function freePorts() {
  for (let first = 21_000; ; first += 100) {
    const servers = Array.from({ length: 18 }, (_, index) => createServer().listen(first + index, "127.0.0.1"));
    const tries = await Promise.allSettled(servers.map((server) => once(server, "listening")));
    await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
    if (tries.every(({ status }) => status === "fulfilled")) return first;
  }
}

/** Writes a testnet, and starts none of its nodes. */
export async function testnet(...flags) {
  const out = scratch();
  const { code, stdout, stderr } = await cli("testnet", "--out", out, "--port", await freePorts(), "--json", ...flags);
  expect(code, stderr).toBe(0);
  const written = JSON.parse(stdout);
  const homes = written.nodes.map(({ home }) => home);
  return { ...written, homes, config: (node) => join(homes[node], "config.yaml") };
}

/** Resolves once the node is ready. `command` is what runs the command line. */
export async function startNode(home, { flags = [], command = [process.execPath, CLI] } = {}) {
  const [program, ...args] = command;
  const running = start(program, [...args, "start", "--home", home, "--json", ...flags]);
  const exited = running.done.then(({ stderr }) => Promise.reject(new Error(`start ended: ${stderr}`)));
  await Promise.race([exited, vi.waitUntil(() => running.output.stdout.endsWith("\n"), { timeout: 120_000 })]);
  const { rpc, dashboard } = JSON.parse(running.output.stdout);
  const log = (message) =>
    running.output.stderr
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter(({ msg }) => message === undefined || msg === message);
  async function stop(signal = "SIGTERM") {
    running.child.kill(signal);
    return (await running.done).code;
  }
  return { ...running, url: rpc[0], dashboard, log, stop };
}

export async function expectVerified(homes) {
  const { code, stdout, stderr } = await cli("verify", "--json", ...homes);
  expect(code, stdout + stderr).toBe(0);
  const result = JSON.parse(stdout);
  expect(result.nodes).toHaveLength(homes.length);
  expect(result.certificates).toBeGreaterThan(0);
  return result;
}
