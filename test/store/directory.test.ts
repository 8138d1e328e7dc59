import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { killRepeatedly } from "../../bench/kills.js";
import { InputError, run, startCluster } from "../../src/index.js";
import { DiskStore, logPath } from "../../src/store/disk.js";
import { audit } from "../../src/tools/verify/audit.js";
import { cli, scratch, scratchFile, snapshot } from "../support/cli.js";

/** Five heights by six nodes, and an undecided sixth, in store format 1. Every later release must open it. */
function stored() {
  const directory = scratch();
  cpSync("test/fixtures/store-1", directory, { recursive: true });
  return directory;
}

function editManifest(directory, change) {
  const path = join(directory, "manifest.json");
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), ...change }));
}

function flipByte(directory, node) {
  const bytes = readFileSync(logPath(directory, node));
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(logPath(directory, node), bytes);
}

/** Writes a node's log again, with good checksums, after `change` has had each commit. */
function rewrite(directory, node, change) {
  const old = new DiskStore(logPath(directory, node));
  const commits = Array.from({ length: old.latest }, (_, index) => old.commit(index + 1));
  old.close();
  truncateSync(logPath(directory, node));
  const store = new DiskStore(logPath(directory, node));
  for (const commit of commits) store.saveCommit(change(commit, store) ?? commit);
  store.sync();
  store.close();
  editManifest(directory, { syncedBytes: Array(6).fill(0) });
}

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

describe("verify names the first bad height", () => {
  const at = (height, change) => (commit, store) => (commit.height >= height ? change(commit, store) : undefined);
  const flipped = (bytes, index) => Buffer.from(bytes).map((byte, position) => (position === index ? byte ^ 1 : byte));

  test.each([
    ["a bad signature", (commit) => ({ ...commit, certificate: flipped(commit.certificate, 10) }), /bad signature/],
    [
      "a short certificate",
      (commit) => ({ ...commit, certificate: commit.certificate.subarray(0, 4 * 66) }),
      /power 4 of the 5/,
    ],
    ["an altered block", (commit) => ({ ...commit, block: flipped(commit.block, 100) }), /does not hash/],
    ["a broken link", (commit) => ({ ...commit, block: flipped(commit.block, 20) }), /does not follow/],
    ["another block than its peers'", (commit) => ({ ...commit, id: "0".repeat(64) }), /and node 0 holds/],
  ])("for %s", async (_, change, reason) => {
    const dataDir = stored();
    rewrite(dataDir, 4, at(3, change));
    expect((await audit(dataDir)).failure).toEqual({ height: 3, node: 4, reason: expect.stringMatching(reason) });
  });

  test("for a double signature", async () => {
    const dataDir = stored();
    const none = { round: -1, id: null };
    const state = { round: 0, step: "precommit", proposed: false, valid: none, locked: none };
    rewrite(
      dataDir,
      4,
      at(2, ({ height }, store) =>
        store.saveSigning({
          state,
          messages: [{ type: "precommit", from: 4, height, round: 0, id: null, signature: Buffer.alloc(64) }],
        }),
      ),
    );
    expect((await audit(dataDir)).failure).toMatchObject({
      height: 2,
      node: 4,
      reason: "it signed two precommits in round 0",
    });
  });

  test("for damage, and exits 1", async () => {
    const dataDir = stored();
    flipByte(dataDir, 3);
    expect(await cli("verify", dataDir)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("FAILED at height 3, node 3"),
    });
  });
});

test.each(["fast", "classic"])("%s loses no decided block to SIGKILL, and signs nothing twice", async (protocol) => {
  const { reported, height } = await killRepeatedly(scratch(), 3, { protocol });
  expect(reported).toBeGreaterThan(0);
  expect(height).toBeGreaterThanOrEqual(reported);
});
