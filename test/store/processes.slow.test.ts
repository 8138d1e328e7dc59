import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { audit } from "../../src/tools/verify/audit.js";
import { CLI, cli, scratch, scratchFile, snapshot, start } from "../support/cli.js";
import { expectRefusedUnchanged, withCluster } from "../support/stored.js";

const LIBRARY = pathToFileURL(resolve("dist/src/index.js")).href;
/** As in a container: new user, pid, mount and network namespaces. */
const CONTAINER = ["unshare", "-Urpfmn", "--mount-proc", "--kill-child"];
const hasContainers = spawnSync(CONTAINER[0], [...CONTAINER.slice(1), "true"]).status === 0;

/** A process whose cluster has acknowledged `a=1`, and stays up. */
async function holder(options, { prefix = [], setUp = "", env } = {}) {
  const script = scratchFile(
    "holder.mjs",
    `${setUp}
    const { startCluster } = await import("${LIBRARY}");
    const cluster = await startCluster(${JSON.stringify({ nodes: 1, ...options })});
    await cluster.submit("a=1");
    console.log("ready");`,
  );
  const [command, ...args] = [...prefix, process.execPath, script];
  const started = start(command, args, { env: { ...process.env, ...env } });
  await Promise.race([once(started.child.stdout, "data"), started.done]);
  expect(started.output).toEqual({ stdout: "ready\n", stderr: "" });
  return started;
}

async function kill({ child, done }) {
  child.kill("SIGKILL");
  await done;
}

const contained = (...args) => start(CONTAINER[0], [...CONTAINER.slice(1), ...args]).done;

describe.skipIf(!hasContainers)("across pid namespaces", () => {
  test("a directory in use is refused from outside and from another container, until SIGKILL", async () => {
    const dataDir = scratch();
    const first = await holder({ dataDir }, { prefix: CONTAINER });
    await expectRefusedUnchanged({ nodes: 1, dataDir }, "is in use");
    const before = snapshot(dataDir);
    for (const args of [
      ["run", "--nodes", "1", "--app", "kv", "--heights", "1", "--data-dir", dataDir],
      ["verify", dataDir],
    ]) {
      const refusal = { code: 2, stderr: expect.stringContaining("is in use") };
      expect(await contained(process.execPath, CLI, ...args)).toMatchObject(refusal);
    }
    expect(snapshot(dataDir)).toEqual(before);

    await kill(first);
    // The output can close a moment before the system has closed the rest of a killed process's files.
    await expect.poll(() => audit(dataDir), { timeout: 30_000 }).toMatchObject({ outcome: "ok" });
    expect((await withCluster({ nodes: 1, dataDir }, (cluster) => cluster.query("a"))).value).toBe("1");
    expect(readdirSync(dataDir).sort()).toEqual(["manifest.json", "node-0.log"]);
  });

  test("verify works on a read-only mount, and still sees whether the directory is in use", async () => {
    const dataDir = scratch();
    const script = 'mount --bind -o ro "$1" "$1" && ! touch "$1/probe" 2>/dev/null && exec "$2" "$3" verify "$1"';
    const verify = () => contained("sh", "-c", script, "sh", dataDir, process.execPath, CLI);
    const running = await holder({ dataDir });
    expect(await verify()).toMatchObject({ code: 2, stderr: expect.stringContaining("is in use") });
    await kill(running);
    expect(await verify()).toMatchObject({ code: 0, stdout: expect.stringContaining("up to height 1") });
  });
});

test("where the add-on for locks cannot load, a directory is still held, and freed by SIGKILL", async () => {
  const dataDir = scratch();
  const setUp = `const { dlopen } = process;
    process.dlopen = (module, path, ...rest) => {
      if (path.includes("fs-native-extensions")) throw new Error("no binary");
      return dlopen(module, path, ...rest);
    };`;
  const running = await holder({ dataDir }, { setUp });
  const [, text] = Object.entries(snapshot(dataDir)).find(([name]) => name.startsWith("lock-"));
  expect(atob(text)).toMatch(/^process /);
  await expectRefusedUnchanged({ nodes: 1, dataDir }, `in use by process ${running.child.pid}`);
  await kill(running);
  expect(await cli("verify", dataDir)).toMatchObject({ code: 0 });
});

describe("a temporary store does not outlive a process", () => {
  test.each(["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])("that %s ends", async (signal) => {
    const TMPDIR = scratch();
    const { child, done } = await holder({}, { env: { TMPDIR } });
    child.kill(signal);
    await done;
    expect([child.signalCode, readdirSync(TMPDIR)]).toEqual([signal, []]);
  });

  test("whose own signal handler goes on using the cluster, and picks the exit code", async () => {
    const TMPDIR = scratch();
    const setUp = `process.once("SIGTERM", async () => {
      await cluster.inject({ crash: 0 });
      await cluster.inject({ restart: 0 });
      console.log(await cluster.query("a"));
      process.exit(7);
    });`;
    const { child, done } = await holder({}, { setUp, env: { TMPDIR } });
    child.kill("SIGTERM");
    expect(await done).toMatchObject({ code: 7, stdout: "ready\n1\n" });
    expect(readdirSync(TMPDIR)).toEqual([]);
  });
});
