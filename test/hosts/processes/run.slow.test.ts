import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { deriveKeys, loadScenario, run, signTransaction } from "../../../src/index.js";
import { readyScenarios } from "../../../src/scenario/file.js";
import { appWith } from "../../support/apps.js";
import { CLI, cli, scratch, start } from "../../support/cli.js";
import { scrape } from "../../support/dashboard.js";
import { commit, http, post, query, servedCluster } from "../../support/rpc.js";
import { patiently } from "../../support/testnet.js";

const runtime = "processes";

/** The nodes' processes that are children of this one and have not ended. */
function childrenOf(parent) {
  const rows = execFileSync("ps", ["-A", "-o", "pid=,ppid=,args="], { encoding: "utf8" }).matchAll(
    /^ *(\d+) +(\d+) (.*)$/gm,
  );
  return [...rows]
    .filter(([, , ppid, args]) => Number(ppid) === parent && args.includes("node-process"))
    .map(([, pid]) => pid);
}

function living(pids) {
  const rows = execFileSync("ps", ["-A", "-o", "pid=,stat="], { encoding: "utf8" }).matchAll(/^ *(\d+) +[^Z ]/gm);
  return [...rows].map(([, pid]) => pid).filter((pid) => pids.includes(pid));
}

test.each(readyScenarios())("the ready scenario %s ends as it does on threads", async (name) => {
  const scenario = await loadScenario(name);
  const result = await run({ ...scenario, runtime });
  expect(result.violation?.invariant ?? result.outcome, result.reason).toBe(
    name === "too-many-byzantine" ? "agreement" : "ok",
  );
  expect(Math.max(...result.nodes.map(({ height }) => height))).toBeGreaterThan(0);
  if (name === "equivocate") expect(new Set(result.evidence.map(({ node }) => node))).toEqual(new Set([5]));
  if (name === "forge") expect(result.dropped.forged * result.dropped.malformed).toBeGreaterThan(0);
  if (name === "rolling-restarts") expect(result.recovery.restarts).toBe(6);
  expect(childrenOf(process.pid)).toEqual([]);
});

test.each([{ verify: "pool" }, { verify: "inline" }, { signedTxs: true, blockTxs: 5, poolSize: 2 }])(
  "the result counts every process's work, with %j",
  async (options) => {
    const result = await run({ ...options, runtime, heights: 20, delay: "20ms", timeoutPropose: "20s" });
    const txs = options.signedTxs ? 20 * 5 : 0;
    expect(result).toMatchObject({ outcome: "ok", heights: 20, rounds: { 0: 20 }, witness: { height: 20 } });
    expect(result.latencyMs.p50).toBeGreaterThanOrEqual(40);
    // A node that is late may decide without having voted.
    expect(result.signatures.signed - result.txSignatures.signed).toBeGreaterThanOrEqual(20 * 6);
    expect(result.signatures.signed - result.txSignatures.signed).toBeLessThanOrEqual(20 * 7);
    expect(result.signatures.verified).toBeGreaterThanOrEqual(20 * 29 + 6 * txs);
    for (const { sentMs, arrivedMs } of result.heightTrace.messages) expect(arrivedMs - sentMs).toBeGreaterThan(19.9);
    const { usage, peakRssBytes } = result.machine;
    expect(usage.threads.filter(({ role }) => role === "validator").map(({ index }) => index)).toEqual([
      0, 1, 2, 3, 4, 5,
    ]);
    expect(usage.cpuMs).toBeGreaterThan(usage.threads[0].cpuMs);
    expect(peakRssBytes).toBeGreaterThan(process.memoryUsage().rss + 6 * 40e6);
  },
);

test("a warm-up's work is left out of the counts", async () => {
  const { signatures, heights } = await run({
    runtime,
    delay: "50ms",
    warmup: "3s",
    duration: "2s",
    timeoutPropose: "20s",
  });
  expect(Math.abs(signatures.signed - 7 * heights)).toBeLessThanOrEqual(3 * 7);
});

test("a data directory goes from processes to threads, and verifies", async () => {
  const dataDir = join(scratch(), "chain");
  await run({ runtime, dataDir, heights: 5 });
  expect((await run({ dataDir, heights: 5 })).nodes.map(({ height }) => height)).toEqual(Array(6).fill(10));
  expect((await cli("verify", dataDir)).code).toBe(0);
});

test("a standing cluster serves each node, and a crash ends a process whose temporary store lives on", async () => {
  const { cluster, rpc, dashboard } = await servedCluster({ runtime, signedTxs: true, blockTxs: 50, snapshotEvery: 2 });
  const signed = (text) => signTransaction(text, deriveKeys("client"));
  for (const value of [1, 2, 3]) await cluster.submit(signed(`a=${value}`));
  await commit(rpc[2], signed("b=1"));
  expect(await cluster.query("b", { node: 2 })).toBe("1");
  await patiently(async () => expect((await scrape(rpc[4])).fast_tendermint_signatures_made_total).toBeGreaterThan(0));
  await patiently(async () => expect(JSON.parse((await http(`${dashboard}api/state`)).text).timeline.nodes).toBe(6));

  const before = childrenOf(process.pid);
  await cluster.inject({ crash: [0, 1, 2, 3, 4, 5] });
  expect([before.length, living(before)]).toEqual([6, []]);
  await expect(query(rpc[2], "b")).rejects.toThrow();
  await cluster.inject({ restart: [0, 1, 2, 3, 4, 5] });
  await cluster.inject({ pause: 1, for: "200ms" });
  await cluster.submit(signed("c=1"));
  await patiently(async () => expect((await query(rpc[1], "b")).text).toBe("1"));

  // No depth of nesting ends a process.
  for (const depth of [1000, 2500, 4000, 8000]) {
    const data = Buffer.from("[".repeat(depth) + "]".repeat(depth)).toString("hex");
    expect(await post(rpc[3], { id: 1, method: "abci_query", params: { path: "/json", data } })).toMatchObject({
      id: 1,
    });
  }
  expect((await cluster.stop()).outcome).toBe("ok");
});

test.each([
  ['apply({ height }) { if (here(height)) throw new Error("boom"); return "same"; }', "apply at height 2: boom"],
  ['apply({ height }) { while (here(height)); return "same"; }', "apply at height 2: no answer in 1000 ms"],
])("an application's failure ends the run, and leaves no process: %s", async (methods, message) => {
  await expect(run({ runtime, app: appWith(methods), appTimeout: "1s", duration: "60s" })).rejects.toThrow(
    `node 2's application failed in ${message}`,
  );
  await patiently(() => expect(childrenOf(process.pid)).toEqual([]));
});

test("what an application prints reaches the command, and stays out of its JSON", async () => {
  const app = appWith('apply({ height }) { if (here(height)) console.log("hello"); return "same"; }');
  const { stdout, stderr } = await cli("run", "--runtime", runtime, "--app", app, "--heights", "2", "--json");
  expect([JSON.parse(stdout).outcome, stderr]).toEqual(["ok", expect.stringContaining("hello\n")]);
});

test.each([
  ["SIGKILL", null],
  ["SIGINT", 130],
])("no child outlives a parent that gets %s, even with a stuck application", async (signal, code) => {
  const app = appWith('apply({ height }) { if (here(height)) { console.log("stuck"); for (;;); } return "same"; }');
  const flags = ["--runtime", runtime, "--app", app, "--app-timeout", "10min", "--duration", "10min"];
  const { child, output, done } = start(process.execPath, [CLI, "run", ...flags]);
  await patiently(() => expect(output.stdout).toContain("stuck"));
  const children = childrenOf(child.pid);
  expect(children).toHaveLength(6);
  child.kill(signal);
  expect((await done).code).toBe(code);
  await patiently(() => expect(living(children)).toEqual([]));
});

test("bench compares the two runtimes", async () => {
  const { stdout } = await cli(..."bench --runtime threads,processes --heights 5 --repeats 1 --json".split(" "));
  expect(JSON.parse(stdout).rows).toMatchObject([
    { outcome: "ok", point: { runtime: "threads" } },
    { outcome: "ok", point: { runtime: "processes" } },
  ]);
});

test.each([
  [{ verify: "shared" }, "separate processes cannot share their checks"],
  [{ nodes: 33 }, "33 nodes are over the limit of 32 processes"],
])("%j is refused", (options, message) => expect(run({ ...options, runtime })).rejects.toThrow(message));
