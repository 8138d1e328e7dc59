import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startCluster } from "../../src/index.js";
import { logPath } from "../../src/store/disk.js";
import { audit } from "../../src/tools/verify/audit.js";
import { scratchFile, snapshot } from "../support/cli.js";
import { expectRefusedUnchanged, manifestOf, stored, withCluster } from "../support/stored.js";

const COMMON = { colour: "blue", a: "1", b: "2" };

async function answers(cluster, keys) {
  return Object.fromEntries(await Promise.all(keys.map(async (key) => [key, await cluster.query(key)])));
}

// Release 0.1 made the directories of format 1, with `startCluster` and `submit`.
test.each([
  { fixture: "store-1-kv", heights: [3, 3, 3, 3, 3, 3], held: COMMON },
  { fixture: "store-1-kv-lagging", heights: [4, 4, 4, 4, 4, 2], held: { ...COMMON, late: "yes" } },
  // Four nodes have voted for a block at height 4, so that no other can be decided there.
  { fixture: "store-1-kv-undecided", heights: [3, 3, 3, 3, 3, 3], held: COMMON, pending: { undecided: "yes" } },
  { fixture: "store-2-kv", heights: [3, 3, 3, 3, 3, 2], held: COMMON, pending: { undecided: "yes" } },
])("$fixture opens whole, answers queries, goes on and verifies", async ({ fixture, heights, held, pending }) => {
  const dataDir = stored(fixture);
  const original = join("test/fixtures", fixture);
  const { chainId, format: firstFormat } = manifestOf(original);
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok", nodes: heights.map((height) => ({ height })) });

  const first = await withCluster({ dataDir }, async (cluster) => {
    expect(await answers(cluster, Object.keys(held))).toEqual(held);
    await cluster.submit("colour=green");
    // Without node 0, the chain goes on only if every other node has caught up.
    await cluster.inject({ crash: 0 });
    await cluster.submit("c=3");
  });
  expect(first).toMatchObject({ outcome: "ok", chainId });
  expect(manifestOf(dataDir)).toMatchObject({ format: 2, firstFormat, chainId });
  for (const node of heights.keys()) {
    const old = readFileSync(logPath(original, node));
    expect(readFileSync(logPath(dataDir, node)).subarray(0, old.length)).toEqual(old);
  }

  const all = { ...held, ...pending, colour: "green", c: "3", d: "4" };
  const second = await withCluster({ dataDir }, async (cluster) => {
    await cluster.submit("d=4");
    return answers(cluster, Object.keys(all));
  });
  expect(second).toMatchObject({ outcome: "ok", chainId, value: all });
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok", chainId });
});

test("in format 1, an undecided proposal gives away an application that differs only at the last block", async () => {
  const app = scratchFile(
    "app.mjs",
    `import { createKeyValueStore } from "${new URL("../../dist/src/app/kv.js", import.meta.url)}";
    export default (context) => {
      const kv = createKeyValueStore(context);
      return { ...kv, apply: (block) => (block.height === 3 ? "other" : kv.apply(block)) };
    };`,
  );
  await expectRefusedUnchanged({ dataDir: stored("store-1-kv-undecided"), app }, /stored state at height 3/);
});

test("a half-written manifest from an interrupted migration is ignored, and then replaced", async () => {
  const dataDir = stored("store-1-kv");
  scratchFile("manifest.json.new", '{ "format": 2, "first', dataDir);
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok" });
  expect((await withCluster({ dataDir }, (cluster) => cluster.query("colour"))).value).toBe("blue");
  expect(Object.keys(snapshot(dataDir))).not.toContain("manifest.json.new");
});

test("a start that is called off before every node has passed its checks migrates nothing", async () => {
  const dataDir = stored("store-1-kv-undecided");
  const before = snapshot(dataDir);
  const controller = new AbortController();
  const starting = startCluster({ dataDir, signal: controller.signal });
  setImmediate(() => controller.abort());
  await expect(starting).rejects.toThrow();
  expect(snapshot(dataDir)).toEqual(before);
});
