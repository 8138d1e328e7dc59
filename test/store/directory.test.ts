import { copyFileSync, mkdirSync, readdirSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { run, simulate } from "../../src/index.js";
import { logPath } from "../../src/store/disk.js";
import { audit } from "../../src/tools/verify/audit.js";
import { cli, scratch, scratchFile } from "../support/cli.js";
import { editManifest, expectRefusedUnchanged, flipByte, manifestOf, stored, withCluster } from "../support/stored.js";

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
  ["a newer format", {}, (directory) => editManifest(directory, { format: 3 }), /store format 3.*newer release/],
  ["a damaged manifest", {}, (directory) => scratchFile("manifest.json", "{", directory), /manifest.json is damaged/],
  ["another chain id", {}, (directory) => editManifest(directory, { chainId: "0".repeat(64) }), /match its chain id/],
  ["no manifest", {}, (directory) => rmSync(join(directory, "manifest.json")), /not a data directory/],
  ["a missing log", {}, (directory) => rmSync(logPath(directory, 3)), /node-3.log is missing/],
  ["a truncated log", {}, (directory) => truncateSync(logPath(directory, 3), 1000), /node-3.log is damaged/],
  ["a flipped byte", {}, (directory) => flipByte(directory, 3), /node-3.log is damaged at height 3/],
])("a directory with %s is refused with the cause, and left as it was", async (_, options, spoil, cause) => {
  const dataDir = stored();
  spoil(dataDir);
  await expectRefusedUnchanged({ dataDir, ...options }, cause);
});

test("an application that ends in another state after the last block is refused, and the first still opens", async () => {
  const summing = (factor) =>
    scratchFile(
      "sum.mjs",
      `export default () => {
        let sum = 0;
        const apply = ({ txs }) => String((sum += txs.reduce((all, tx) => all + ${factor} * Buffer.from(tx).toString(), 0)));
        return { apply, query: () => sum };
      };`,
    );
  const options = { nodes: 1, dataDir: scratch(), app: summing(1) };
  await withCluster(options, (cluster) => cluster.submit("21"));
  await expectRefusedUnchanged({ ...options, app: summing(2) }, /does not reach the stored state at height 1/);
  expect((await withCluster(options, (cluster) => cluster.query())).value).toBe(21);
});

test("what a desktop or a file system leaves in an empty directory does not count, and is left alone", async () => {
  const dataDir = scratch();
  const litter = [".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini", ".directory", ".nfs0000000000000001"];
  for (const name of litter) scratchFile(name, "litter", dataDir);
  scratchFile("notes.txt", "mine", dataDir);
  await expectRefusedUnchanged({ dataDir }, /not a data directory/);
  rmSync(join(dataDir, "notes.txt"));
  mkdirSync(join(dataDir, "lost+found"));
  expect(await run({ nodes: 1, dataDir, heights: 1 })).toMatchObject({ outcome: "ok" });
  expect(readdirSync(dataDir)).toEqual(expect.arrayContaining([...litter, "lost+found"]));
});

test("each stored chain has a chain id of its own, and another's certificates are worthless in it", async () => {
  const [first, second] = [scratch(), scratch()];
  const results = await Promise.all(
    [first, second, undefined].map((dataDir) => run({ nodes: 1, heights: 1, dataDir })),
  );
  expect(new Set(results.map(({ chainId }) => chainId)).size).toBe(3);
  expect(results.map(({ witness }) => witness.height)).toEqual([1, 1, 1]);
  expect((await simulate({ nodes: 1, heights: 1, signatures: "real" })).chainId).toBe(results[2].chainId);

  const { chainId } = results[0];
  expect(manifestOf(first)).toMatchObject({ format: 2, firstFormat: 2, chainId });
  expect(await run({ nodes: 1, heights: 1, dataDir: first })).toMatchObject({ outcome: "ok", chainId });
  copyFileSync(logPath(first, 0), logPath(second, 0));
  expect((await audit(second)).failure).toMatchObject({ height: 1, reason: expect.stringContaining("bad signature") });
});
