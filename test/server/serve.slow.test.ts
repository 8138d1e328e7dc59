import { once } from "node:events";
import { readdirSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startCluster } from "../../src/index.js";
import { appWith } from "../support/apps.js";
import { cli, scratch, scratchFile } from "../support/cli.js";
import * as rpc from "../support/rpc.js";

const { base64, broadcast, call, commit, eventually, findTx, http, query, servedCluster, servedProcess } = rpc;
const valueAt = async (url, key) => (await query(url, key)).text;

describe("under faults,", () => {
  test("a crashed node's endpoint is down until it restarts, and a cut-off one is stale", async () => {
    const { cluster, rpc: urls, dashboard } = await servedCluster();
    const { socket } = await rpc.openSocket(urls[2]);
    await Promise.all([once(socket, "close"), cluster.inject({ crash: 2 })]);
    await expect(http(`${urls[2]}/health`)).rejects.toThrow();
    expect((await http(dashboard)).status).toBe(200);
    await commit(urls[0], "a=1");
    await cluster.inject({ restart: 2 });
    expect(await call(urls[2], "health")).toEqual({});
    await eventually(() => findTx(urls[2], "a=1"));

    await cluster.inject({ partition: [[2], [0, 1, 3, 4, 5]] });
    await commit(urls[0], "a=2");
    await broadcast(urls[2], "b=1");
    expect(await valueAt(urls[2], "a")).toBe("1");
    await expect(findTx(urls[2], "a=2")).rejects.toThrow("not found");
    expect([(await call(urls[2], "net_info")).n_peers, (await call(urls[0], "net_info")).n_peers]).toEqual(["0", "4"]);
    expect(await call(urls[2], "unconfirmed_txs")).toMatchObject({ total: "1", txs: [base64("b=1")] });
    await cluster.inject({ heal: true });
    await eventually(async () =>
      expect([await valueAt(urls[2], "a"), await valueAt(urls[0], "b")]).toEqual(["2", "1"]),
    );
  });

  test("a transaction outlives the node that passed it on, and its peers know it for a repeat", async () => {
    const { cluster, rpc: urls } = await servedCluster();
    await cluster.inject({ crash: [4, 5] });
    await broadcast(urls[3], "a=1");
    for (const url of urls.slice(0, 3))
      await eventually(async () => expect((await call(url, "num_unconfirmed_txs")).total).toBe("1"));
    await expect(broadcast(urls[0], "a=1")).rejects.toThrow("tx already exists in cache");
    await cluster.inject({ crash: 3 });
    await cluster.inject({ restart: [4, 5] });
    await eventually(() => findTx(urls[5], "a=1"));
    await expect(broadcast(urls[5], "a=1")).rejects.toThrow("tx already exists in cache");
    expect(await cluster.stop()).toMatchObject({ outcome: "ok", transactions: { submitted: 1, unfinished: 0 } });
  });

  test("a transaction that was lost with its node may be sent again", async () => {
    const { cluster, rpc: urls } = await servedCluster();
    await cluster.inject({ cut: { from: 1 } });
    await broadcast(urls[1], "a=1");
    await cluster.inject({ crash: 1 });
    await cluster.inject({ heal: true });
    await cluster.inject({ restart: 1 });
    expect((await commit(urls[1], "a=1")).height).toBe("1");
  });

  test("a node that restores a snapshot serves the blocks after it", async () => {
    const powers = [100, 100, 100, 100, 100, 1];
    const { cluster, rpc: urls } = await servedCluster({ powers, snapshotEvery: 5, retainBlocks: 5 });
    await commit(urls[5], "first=1");
    await cluster.inject({ crash: 5 });
    for (let value = 0; value < 40; value++) await commit(urls[0], `a=${value}`);
    await cluster.inject({ restart: 5 });
    await eventually(async () => expect(await valueAt(urls[5], "a")).toBe("39"));
    const { height } = await commit(urls[5], "last=1");
    expect((await findTx(urls[5], "last=1")).height).toBe(height);
    for (const url of [urls[0], urls[5]]) {
      await expect(findTx(url, "first=1")).rejects.toThrow("not found");
      await expect(call(url, "block", ["1"])).rejects.toThrow("height 1 is not available, lowest height is");
    }
  });
});

test("a node that has never been called finds earlier transactions, and knows another node's for repeats", async () => {
  const { cluster, rpc: urls } = await servedCluster();
  await cluster.submit("a=1");
  await commit(urls[0], "a=2");
  await cluster.submit("a=3", { node: 1 });
  await expect(broadcast(urls[1], "a=2")).rejects.toThrow("tx already exists in cache");
  expect((await findTx(urls[1], "a=1")).height).toBe("1");
});

describe("a node that is behind", () => {
  const powers = [100, 100, 100, 100, 100, 1];
  const syncInfo = async (url) => (await call(url, "status")).sync_info;

  test("is catching up while it can reach a peer that is ahead", async () => {
    const { cluster, rpc: urls } = await servedCluster({ powers });
    await cluster.inject({ partition: [[5]] });
    for (let value = 0; value < 3; value++) await commit(urls[0], `a=${value}`);
    expect((await syncInfo(urls[5])).catching_up).toBe(false);
    await cluster.inject({ network: { to: 5, delay: "1h" } });
    await cluster.inject({ partition: [[0, 1, 2, 3, 4, 5]] });
    expect(await syncInfo(urls[5])).toMatchObject({ catching_up: true, latest_block_height: "0" });
    expect((await syncInfo(urls[0])).catching_up).toBe(false);
  });

  test("tells those who wait or subscribe what a jump to a snapshot has skipped", async () => {
    const { cluster, rpc: urls } = await servedCluster({ powers, snapshotEvery: 5, retainBlocks: 5 });
    await cluster.inject({ cut: { to: 5 } });
    const { ask, messages } = await rpc.openSocket(urls[5]);
    await ask("subscribe", ["tm.event='Tx'"]);
    const skipped = commit(urls[5], "skipped=1").catch(({ message }) => message);
    await eventually(() => findTx(urls[0], "skipped=1"));
    await cluster.inject({ cut: { from: 5 } });
    const kept = commit(urls[5], "kept=1");
    for (let value = 0; value < 24; value++) await commit(urls[0], `a=${value}`);
    await cluster.inject({ heal: true });
    expect(await skipped).toMatch(/^node 5 skipped heights 1 to \d+, which may have applied the tx/);
    const { height } = await kept;
    expect((await eventually(() => findTx(urls[0], "kept=1"))).height).toBe(height);
    expect(messages.slice(1)).toMatchObject([
      { id: 1, error: { code: -32000, data: expect.stringContaining("subscription was canceled") } },
    ]);
    expect(await ask("subscribe", ["tm.event='Tx'"])).toMatchObject({ result: {} });
  });
});

describe("the result", () => {
  test("counts what came by RPC, in a Byzantine proposer's blocks too", async () => {
    const { cluster, rpc: urls } = await servedCluster({ byzantine: { 1: "amnesia" } });
    for (let value = 0; value < 24; value++) await commit(urls[2 + (value % 4)], `a=${value}`);
    await broadcast(urls[0], "malformed");
    for (const url of urls) await eventually(() => findTx(url, "a=23"));
    expect(await cluster.stop()).toMatchObject({
      outcome: "ok",
      transactions: { submitted: 25, decided: 24, refused: 1, unfinished: 0 },
      latencySamples: { txs: 24 },
    });
  });

  test.each([
    ["stalled", { crash: [4, 5] }],
    ["ok", { cut: { from: 0 } }],
  ])("is %s if a transaction waits after %j", async (outcome, fault) => {
    const { cluster, rpc: urls } = await servedCluster({ mempoolSize: 1 });
    await cluster.inject(fault);
    await broadcast(urls[0], "a=1");
    await expect(broadcast(urls[0], "a=2")).rejects.toThrow("mempool is full");
    expect(await cluster.stop()).toMatchObject({ outcome, transactions: { submitted: 2, refused: 1, unfinished: 1 } });
  });
});

describe("a user's application", () => {
  test("is asked in text, JSON or bytes, and answers in any form", async () => {
    const app = appWith(`query(request) {
      if (request === "fail") throw new Error("no such account");
      return typeof request === "object" && !(request instanceof Uint8Array) ? { sum: BigInt(request.a + 1) } : request;
    }`);
    const [url] = (await servedCluster({ nodes: 1, app })).rpc;
    expect(await query(url, "hé")).toMatchObject({ code: 0, text: "hé" });
    expect(await query(url, "")).toMatchObject({ code: 0, log: "does not exist" });
    expect((await query(url, '{"a":1}', "/json")).text).toBe('{"sum":"2"}');
    expect((await query(url, "fail", "/bytes")).text).toBe("fail");
    expect(await query(url, "fail")).toMatchObject({ code: 1, log: expect.stringContaining("no such account") });
    expect(await query(url, "{", "/json")).toMatchObject({ code: 1, log: expect.stringContaining("not JSON") });
  });

  test("goes on answering after a query or an answer that is too deep or too large", async () => {
    const app = appWith(`query(request) {
      if (request === "large") return "x".repeat(13 * 2 ** 20);
      return typeof request === "number" ? JSON.parse('{"a":'.repeat(request) + 1 + "}".repeat(request)) : "fine";
    }`);
    const [url] = (await servedCluster({ nodes: 1, app })).rpc;
    // The depths that can be sent and not received depend on the build of Node, so many are tried.
    for (let depth = 2000; depth < 30_000; depth = Math.round(depth * 1.1))
      for (const data of [`${'{"a":'.repeat(depth)}1${"}".repeat(depth)}`, String(depth)])
        await query(url, data, "/json").catch(({ message }) => expect(message).toMatch(/too deeply|call stack/));
    await expect(query(url, "large")).rejects.toThrow("an answer of 13631488 bytes is over the limit");
    expect((await query(url, "a")).text).toBe("fine");
  });

  test("that gives a transaction up later fails its broadcast_tx_commit", async () => {
    const app = appWith("getValue: () => []");
    const [url] = (await servedCluster({ nodes: 1, app, txTimeout: "200ms" })).rpc;
    expect(await commit(url, "a=1")).toMatchObject({ check_tx: { code: 1 }, height: "0" });
  });

  test("goes on deciding under a flood of slow queries", async () => {
    const app = appWith("query() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50); }");
    const [url] = (await servedCluster({ nodes: 1, app })).rpc;
    let answered = 0;
    for (let sent = 0; sent < 200; sent++)
      query(url, "a").then(
        () => answered++,
        () => {},
      );
    await eventually(() => expect(answered).toBeGreaterThan(1));
    for (let value = 0; value < 5; value++) await commit(url, `a=${value}`);
    expect(answered).toBeLessThan(100);
  });
});

describe("the command", () => {
  test("finds every acknowledged transaction after a SIGKILL, a stop, and the loss of its index", async () => {
    const directory = scratch();
    const acknowledged: { node: number; tx: string; height: string }[] = [];
    let sent = 0;
    for (const ending of ["SIGKILL", "SIGTERM", "SIGKILL", "SIGINT"]) {
      const { child, done, rpc: urls } = await servedProcess("--data-dir", directory);
      for (const { node, tx, height } of acknowledged) expect((await findTx(urls[node], tx)).height).toBe(height);
      const enough = acknowledged.length + 30;
      const write = async (url, node) => {
        for (;;) {
          const tx = `key=${sent++}`;
          acknowledged.push({ node, tx, height: (await commit(url, tx)).height });
          if (acknowledged.length === enough) child.kill(ending);
        }
      };
      await Promise.allSettled(urls.map(write));
      expect(await done).toMatchObject({
        code: ending === "SIGKILL" ? null : 0,
        stdout: expect.stringMatching(/^.*\n$/),
      });
      expect(readdirSync(join(directory, "index"))).toHaveLength(6);
      if (ending === "SIGTERM") rmSync(join(directory, "index"), { recursive: true });
    }
    expect((await cli("verify", directory)).code).toBe(0);
    for (const name of readdirSync(directory)) if (name !== "index") rmSync(join(directory, name), { recursive: true });
    const { rpc: urls } = await servedProcess("--data-dir", directory);
    await expect(findTx(urls[0], acknowledged[0].tx)).rejects.toThrow("not found");
  });

  test("exits 2 on a port in use, and names it; the library can then try another", async () => {
    const holder = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void holder.close());
    await once(holder, "listening");
    const { port } = holder.address() as AddressInfo;
    expect(await cli("serve", "--nodes", "1", "--port", String(port))).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringContaining(`error: port ${port} is in use on 127.0.0.1.`),
    });
    await using cluster = await startCluster({ nodes: 1, dataDir: scratch() });
    await expect(cluster.listen({ port })).rejects.toMatchObject({ name: "InputError" });
    const [url] = (await cluster.listen({ port: 0 })).rpc;
    await commit(url, "a=1");
    await findTx(url, "a=1");
    await expect(cluster.listen({ port: 0 })).rejects.toThrow("already listening");
    await cluster.stop();
    await expect(http(url)).rejects.toMatchObject({ code: "ECONNREFUSED" });
  });

  test.each([
    [["--port", "70000"], "--port"],
    [["--allow-origin", "localhost"], "is not an origin"],
  ])("exits 2 on %j, and makes no directory", async (flags, message) => {
    const parent = scratch();
    const done = await cli("serve", "--data-dir", join(parent, "chain"), ...flags);
    expect(done).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(readdirSync(parent)).toEqual([]);
  });

  test("ends by itself, with a summary, if it has a duration", async () => {
    const { code, stdout } = await cli("serve", "--nodes", "1", "--port", "0", "--duration", "1ms");
    expect([code, stdout]).toEqual([0, expect.stringContaining("outcome")]);
  });

  test("alone loads the server's libraries", async () => {
    // Every thread names the modules that it asks for.
    const spy = scratchFile(
      "spy.cjs",
      `const Module = require("node:module");
      const { writeSync } = require("node:fs");
      const load = Module._load;
      Module._load = (name, ...rest) => {
        if (!/^(\\.|node:)/.test(name)) writeSync(2, "loading " + name + "\\n");
        return load(name, ...rest);
      };`,
    );
    vi.stubEnv("NODE_OPTIONS", `--require ${spy}`);
    onTestFinished(() => void vi.unstubAllEnvs());
    const LIBRARY = /^loading (express|ws|classic-level)$/m;
    for (const command of ["run", "simulate"]) {
      const done = await cli(command, "--nodes", "1", "--heights", "1");
      expect(done).toMatchObject({ code: 0, stderr: expect.not.stringMatching(LIBRARY) });
    }
    const { output } = await servedProcess("--nodes", "1");
    await eventually(() => expect(output.stderr).toMatch(LIBRARY));
  });
});

test("with --no-tx-index, transactions are decided but not found by hash, and blocks still are", async () => {
  const [url] = (await servedProcess("--no-tx-index")).rpc;
  const { height } = await commit(url, "a=1");
  await expect(findTx(url, "a=1")).rejects.toThrow("transaction indexing is disabled");
  await expect(call(url, "tx_search", { query: "tx.height=1" })).rejects.toThrow("transaction indexing is disabled");
  const { node_info, sync_info } = await call(url, "status");
  expect(node_info.other.tx_index).toBe("off");
  expect(await call(url, "header_by_hash", { hash: sync_info.latest_block_hash })).toMatchObject({
    header: { height },
  });
});
