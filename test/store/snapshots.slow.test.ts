import { readdirSync, readFileSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { run } from "../../src/index.js";
import { audit } from "../../src/tools/verify/audit.js";
import { scratch, scratchFile } from "../support/cli.js";
import { aboutTheCluster } from "../support/cluster.js";
import { expectRefusedUnchanged, jumpStore, stored, withCluster } from "../support/stored.js";

const SMALL = { nodes: 1, verify: "inline", snapshotEvery: 4 };
const SNAPSHOTS = "snapshot: () => Buffer.from(String(sum)), restore(bytes) { sum = Number(Buffer.from(bytes)); }";

/** Adds up heights. Its answer is the sum, and the heights that this instance has applied. */
function summing({ start = "0", step = "height", methods = SNAPSHOTS } = {}) {
  return scratchFile(
    "app.mjs",
    `export default ({ options }) => {
      let sum = ${start};
      const applied = [];
      return { apply({ height }) { applied.push(height); return String(sum += ${step}); }, query: () => ({ sum, applied }), ${methods} };
    };`,
  );
}

async function tenHeights(options) {
  const dataDir = scratch();
  await run({ ...SMALL, dataDir, heights: 10, ...options });
  return dataDir;
}

const reopened = async (options) => (await withCluster({ ...SMALL, ...options }, (cluster) => cluster.query())).value;
const heights = (first, last) => Array.from({ length: last + 1 - first }, (_, index) => first + index);
const damage = (dataDir, name) => truncateSync(join(dataDir, name), readFileSync(join(dataDir, name)).length - 1);

test("a node starts from its last snapshot or, as they are damaged, from the one before and from the log", async () => {
  const app = summing();
  const dataDir = await tenHeights({ app });
  expect(await reopened({ dataDir, app })).toEqual({ sum: 55, applied: [9, 10] });
  damage(dataDir, "node-0.8.snapshot");
  expect((await audit(dataDir)).failure).toEqual({ node: 0, height: 8, reason: "its snapshot is damaged" });
  expect(await reopened({ dataDir, app })).toEqual({ sum: 55, applied: heights(5, 10) });
  damage(dataDir, "node-0.4.snapshot");
  expect(await reopened({ dataDir, app })).toEqual({ sum: 55, applied: heights(1, 10) });
  truncateSync(join(dataDir, "node-0.5.log"), 200);
  await expectRefusedUnchanged({ ...SMALL, dataDir, app }, /log is damaged or missing at height 5/);
});

test("a pruned directory falls back to its older snapshot, and is refused without one", async () => {
  const app = summing();
  const dataDir = await tenHeights({ app, retainBlocks: 1 });
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok", nodes: [{ oldest: 5, height: 10 }] });
  rmSync(join(dataDir, "node-0.8.snapshot"));
  expect(await reopened({ dataDir, app })).toEqual({ sum: 55, applied: heights(5, 10) });
  rmSync(join(dataDir, "node-0.4.snapshot"));
  await expectRefusedUnchanged({ ...SMALL, dataDir, app }, /pruned below height 5, and its snapshots are damaged/);
  expect((await audit(dataDir)).failure.reason).toBe("its log is pruned, and it has no snapshot");
});

test("verify finds a segment that is missing between others", async () => {
  const dataDir = await tenHeights();
  rmSync(join(dataDir, "node-0.5.log"));
  expect((await audit(dataDir)).failure).toMatchObject({
    height: 5,
    reason: expect.stringMatching(/lacks the heights/),
  });
});

test("another application cannot hide behind a snapshot, and one that reaches the same states is accepted", async () => {
  const dataDir = await tenHeights({ app: summing() });
  const differsEarly = summing({ step: "height === 2 ? 0 : height" });
  await expectRefusedUnchanged({ ...SMALL, dataDir, app: differsEarly }, /stored state at height 2/);
  expect(await reopened({ dataDir, app: summing({ step: "1 * height" }) })).toEqual({
    sum: 55,
    applied: heights(1, 10),
  });
});

test("in a pruned directory, a changed application must start alike and reach every state that is left", async () => {
  const dataDir = await tenHeights({ app: summing(), retainBlocks: 1 });
  const refused = (app, cause) => expectRefusedUnchanged({ ...SMALL, dataDir, app }, cause);
  await refused(summing({ start: "7" }), /starts in another state/);
  await refused("kv", /starts in another state/);
  await refused(summing({ step: "height === 6 ? 0 : height" }), /stored state at height 6/);
  await refused(summing({ methods: `${SNAPSHOTS}, restore() { throw new Error("no"); }` }), /failed in restore.*: no/);
  expect(await reopened({ dataDir, app: summing({ step: "1 * height" }) })).toEqual({
    sum: 55,
    applied: heights(5, 10),
  });
});

test.each([
  { retainBlocks: undefined, cause: /stored state at height 1/ },
  { retainBlocks: 1, cause: /taken with other appOptions/ },
])("other appOptions are refused with retainBlocks $retainBlocks", async ({ retainBlocks, cause }) => {
  const app = summing({ start: "options.start" });
  const dataDir = await tenHeights({ app, appOptions: { start: 1, name: "a" }, retainBlocks });
  await expectRefusedUnchanged({ ...SMALL, dataDir, app, appOptions: { start: 2, name: "a" } }, cause);
  expect(await reopened({ dataDir, app, appOptions: { name: "a", start: 1 } })).toEqual({ sum: 56, applied: [9, 10] });
});

test("an application may gain snapshots, and may lose them unless the log is pruned", async () => {
  const without = { app: summing({ methods: "" }), snapshotEvery: undefined };
  const dataDir = await tenHeights(without);
  await run({ ...SMALL, dataDir, app: summing(), heights: 4 });
  expect(await reopened({ dataDir, ...without })).toEqual({ sum: 105, applied: heights(1, 14) });
  await run({ ...SMALL, dataDir, app: summing(), heights: 4, retainBlocks: 1 });
  await expectRefusedUnchanged({ ...SMALL, dataDir, ...without }, /its application cannot restore a snapshot/);
});

test.each([
  { kind: "a directory of format 1", place: () => ({ dataDir: stored("store-1-kv-lagging") }) },
  { kind: "a temporary store", place: () => ({}) },
])("$kind is pruned, and a node that was down fetches a snapshot and is needed again", async ({ place }) => {
  const options = { ...place(), snapshotEvery: 3, retainBlocks: 2 };
  const result = await withCluster(options, async (cluster) => {
    await cluster.inject({ crash: 5 });
    for (let key = 0; key < 20; key++) await cluster.submit(`key${key}=${key}`);
    await cluster.inject({ restart: 5 });
    await cluster.inject({ crash: 0 });
    await cluster.submit("last=yes", { node: 5 });
    return cluster.query("key3", { node: 5 });
  });
  expect(result).toMatchObject({ outcome: "ok", value: "3" });
  expect(aboutTheCluster(result.warnings)).toEqual([]);
  expect(result.recovery.fetchedSnapshots).toBeGreaterThan(0);
  if (!options.dataDir) return;
  const { outcome, nodes } = await audit(options.dataDir);
  expect(outcome).toBe("ok");
  expect(Math.min(...nodes.map(({ oldest }) => oldest))).toBeGreaterThan(10);
  expect(readdirSync(options.dataDir)).not.toContain("node-0.log");
  expect((await withCluster(options, (cluster) => cluster.query("colour", { node: 5 }))).value).toBe("blue");
});

test("the pruned fixture opens from its snapshots, and goes on with the node that is behind them", async () => {
  const dataDir = stored("store-2-pruned");
  const logs = [...Array(5).fill({ oldest: 7, height: 10 }), { oldest: 1, height: 1 }];
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok", nodes: logs });
  const { value } = await withCluster({ dataDir }, async (cluster) => {
    await cluster.submit("last=yes", { node: 5 });
    return cluster.query("key2", { node: 5 });
  });
  expect(value).toBe("2");
  expect(await audit(dataDir)).toMatchObject({ outcome: "ok" });
});

test("a run that reaches the chain's last height ends there, and says so", async () => {
  const options = { snapshotEvery: 1, dataDir: scratch() };
  await run({ ...options, heights: 2 });
  for (let node = 0; node < 6; node++) jumpStore(options.dataDir, node, 2 ** 31 - 5);
  const result = await run({ ...options, heights: 10 });
  expect(result).toMatchObject({ outcome: "ok", heights: 3 });
  expect(aboutTheCluster(result.warnings)).toEqual([
    "the chain has reached its last height, 2147483646, and decides no more. Start a new one",
  ]);
});
