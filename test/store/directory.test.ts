import { rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { InputError, run, startCluster } from "../../src/index.js";
import { logPath } from "../../src/store/disk.js";
import { audit } from "../../src/tools/verify/audit.js";
import { cli, scratch, scratchFile, snapshot } from "../support/cli.js";
import { editManifest, flipByte, stored } from "../support/stored.js";

test("a directory in store format 1 verifies, and a run on it continues the chain", async () => {
  const dataDir = stored();
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok", certificates: 30 });
  const result = await run({ dataDir, heights: 4, crypto: "node" });
  expect(result).toMatchObject({ outcome: "ok", heights: 4, witness: { height: 9 } });
  const { code, stdout } = await cli("verify", dataDir);
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining("6 nodes agree up to height 9") });
});

test.each([
  ["other keys", { seed: 2 }, () => {}, /validators with other keys/],
  ["another size", { nodes: 7 }, () => {}, /6 validators, not 7. Use --nodes 6/],
  ["other powers", { powers: [2, 1, 1, 1, 1, 1] }, () => {}, /other powers/],
  ["another protocol", { protocol: "classic" }, () => {}, /the fast protocol/],
  ["another application", { app: "kv" }, () => {}, /Use the app that made this chain/],
  ["a newer format", {}, (directory) => editManifest(directory, { format: 2 }), /store format 2.*newer release/],
  ["a damaged manifest", {}, (directory) => scratchFile("manifest.json", "{", directory), /manifest.json is damaged/],
  ["no manifest", {}, (directory) => rmSync(join(directory, "manifest.json")), /not a data directory/],
  ["a missing log", {}, (directory) => rmSync(logPath(directory, 3)), /node-3.log is missing/],
  ["a truncated log", {}, (directory) => truncateSync(logPath(directory, 3), 1000), /node-3.log is damaged/],
  ["a flipped byte", {}, (directory) => flipByte(directory, 3), /node-3.log is damaged at height 3/],
])("a directory with %s is refused with the cause, and left as it was", async (_, options, spoil, cause) => {
  const dataDir = stored();
  spoil(dataDir);
  const before = snapshot(dataDir);
  const error = await run({ dataDir, heights: 1, ...options }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(cause);
  expect(snapshot(dataDir)).toEqual(before);
});

test("a directory in use is refused, by this process or another, and is free again afterwards", async () => {
  const dataDir = scratch();
  const cluster = await startCluster({ nodes: 1, dataDir });
  await expect(run({ nodes: 1, dataDir })).rejects.toThrow(`in use by process ${process.pid}`);
  expect(await cli("verify", dataDir)).toMatchObject({ code: 2, stderr: expect.stringContaining("in use") });
  await cluster.stop();
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok" });
});
