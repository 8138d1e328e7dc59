import { once } from "node:events";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { resolve } from "node:path";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { run } from "../../src/index.js";
import { lock, refuseIfInUse, removeDeadLocks } from "../../src/store/lock.js";
import { audit } from "../../src/tools/verify/audit.js";
import { cli, scratch, scratchFile } from "../support/cli.js";
import { expectRefusedUnchanged, stored, withCluster } from "../support/stored.js";

const onLinux = test.runIf(process.platform === "linux");
const ownName = () =>
  `lock-${process.pid}-${readFileSync("/proc/self/stat", "latin1").split(") ")[1].split(" ")[19]}-x0`;

test("a directory in use is refused, by this process or another, and is free again afterwards", async () => {
  const dataDir = scratch();
  await withCluster({ nodes: 1, dataDir }, async () => {
    await expectRefusedUnchanged({ nodes: 1, dataDir }, `in use by process ${process.pid}`);
    // This comes second, because a refusal within the holder's process releases some kinds of lock.
    expect(await cli("verify", dataDir)).toMatchObject({ code: 2, stderr: expect.stringContaining("in use") });
  });
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok" });
});

test("a lock holds against another thread's copy of the library, and ends with its thread", async () => {
  const directory = scratch();
  const holder = new Worker(
    `const { parentPort, workerData: [library, directory] } = require("node:worker_threads");
    import(library).then(({ lock }) => parentPort.on("message", lock(directory)).postMessage("locked"));`,
    { eval: true, workerData: [resolve("dist/src/store/lock.js"), directory] },
  );
  await once(holder, "message");
  expect(() => lock(directory)).toThrow("in use");
  expect(() => lock(directory)).toThrow("in use");
  await holder.terminate();
  const unlock = lock(directory);
  removeDeadLocks(directory);
  expect(readdirSync(directory)).toHaveLength(1);
  unlock();
  expect(readdirSync(directory)).toEqual([]);
});

onLinux("a lock file of release 0.1 is respected while its process lives, and removed afterwards", async () => {
  const dataDir = stored();
  scratchFile(ownName(), "", dataDir);
  await expectRefusedUnchanged({ dataDir }, `in use by process ${process.pid}`);

  const abandoned = scratch();
  scratchFile(`lock-${process.pid}-1-x0`, "", abandoned);
  await run({ nodes: 1, heights: 1, dataDir: abandoned });
  expect(readdirSync(abandoned).sort()).toEqual(["manifest.json", "node-0.log"]);
});

onLinux("our lock file has the name by which release 0.1 knows a live process", () => {
  const directory = scratch();
  const unlock = lock(directory);
  expect(readdirSync(directory)[0]).toMatch(new RegExp(`^${ownName().replace("x0", "\\w+")}$`));
  unlock();
});

onLinux("a holder without the system's locks is judged by its process id, but only in its own namespace", () => {
  const judge = (name, namespace) => () => {
    const directory = scratch();
    scratchFile(name, `process ${namespace}\n`, directory);
    refuseIfInUse(directory);
  };
  const [here, dead] = [readlinkSync("/proc/self/ns/pid"), `lock-${process.pid}-1-x0`];
  expect(judge(ownName(), here)).toThrow("is in use");
  expect(judge(dead, here)).not.toThrow();
  expect(judge(dead, "pid:[1]")).toThrow(/may be in use.*delete/);
});
