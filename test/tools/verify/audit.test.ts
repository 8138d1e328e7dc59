import { truncateSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { DiskStore, logPath } from "../../../src/store/disk.js";
import { audit } from "../../../src/tools/verify/audit.js";
import { Block } from "../../../src/wire/block.js";
import { cli } from "../../support/cli.js";
import { editManifest, flipByte, stored } from "../../support/stored.js";

/** Writes a node's log again, with good checksums, after `change` has had each commit. */
function rewrite(directory, node, change, lastState = "1".repeat(64)) {
  const old = new DiskStore(logPath(directory, node));
  const commits = Array.from({ length: old.latest }, (_, index) => old.commit(index + 1));
  const states = [...commits.slice(1).map(({ block }) => Block.parse(block).stateHash), lastState];
  old.close();
  truncateSync(logPath(directory, node));
  const store = new DiskStore(logPath(directory, node));
  for (const commit of commits) store.saveCommit(change(commit, store) ?? commit, states[commit.height - 1]);
  store.sync();
  store.close();
  editManifest(directory, { syncedBytes: Array(6).fill(0) });
}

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

  test("for nodes whose applications ended in different states", async () => {
    const dataDir = stored();
    rewrite(dataDir, 1, () => {}, "1".repeat(64));
    rewrite(dataDir, 4, () => {}, "4".repeat(64));
    const reason = expect.stringMatching(/reached state 4+, and node 1 reached 1+/);
    expect((await audit(dataDir)).failure).toEqual({ height: 5, node: 4, reason });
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
