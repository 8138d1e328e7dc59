import { cpSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { connectComet } from "@cosmjs/tendermint-rpc";
import { expect, onTestFinished, test } from "vitest";
import { appWith } from "../../support/apps.js";
import { BACKENDS } from "../../support/backends.js";
import { cli, scratch } from "../../support/cli.js";
import { scrape } from "../../support/dashboard.js";
import { proxyTo } from "../../support/proxy.js";
import { call, commit, http, query } from "../../support/rpc.js";
import { jumpStore } from "../../support/stored.js";
import { edit, expectVerified, IDS, patiently, startNode, testnet } from "../../support/testnet.js";

const startAll = (homes) => Promise.all(homes.map((home) => startNode(home)));
const stopAll = (nodes) => Promise.all(nodes.map((node) => node.stop()));
const meshed = (nodes) =>
  patiently(async () => {
    for (const { url } of nodes) expect((await call(url, "net_info")).n_peers).toBe(String(nodes.length - 1));
  });
const holds = ({ url }, key, text) => patiently(async () => expect((await query(url, key)).text).toBe(text));

test("nodes on different back ends start in any order, serve cosmjs, catch up and stop cleanly", async () => {
  const { homes, config, chainId } = await testnet();
  for (const id of IDS) edit(config(id), /$/, `crypto: ${BACKENDS[id % BACKENDS.length]}\n`);
  const nodes = [];
  for (const id of [4, 1, 5, 0, 3]) nodes[id] = await startNode(homes[id]);
  await meshed(nodes.flat());

  const client = await connectComet(nodes[4].url);
  onTestFinished(() => client.disconnect());
  const { height, hash } = await client.broadcastTxCommit({ tx: Buffer.from("colour=blue") });
  expect((await client.tx({ hash })).height).toBe(height);
  for (let turn = 0; turn < 6; turn++) await commit(nodes[0].url, `turn=${turn}`);

  nodes[2] = await startNode(homes[2]);
  await holds(nodes[2], "turn", "5");
  // Without node 5, a quorum needs the node that came late.
  await nodes[5].stop("SIGKILL");
  await patiently(() => commit(nodes[2].url, `late=${Math.random()}`));
  nodes[5] = await startNode(homes[5]);
  await commit(nodes[1].url, "colour=green");
  for (const node of nodes) await holds(node, "colour", "green");

  const second = await cli("start", "--home", homes[0]);
  expect([second.code, second.stderr]).toEqual([2, expect.stringContaining(`in use by process ${nodes[0].child.pid}`)]);
  await meshed(nodes);
  expect(await scrape(nodes[0].url)).toMatchObject({ cometbft_p2p_peers: 5, cometbft_consensus_validators: 6 });
  expect((await scrape(nodes[3].url)).fast_tendermint_signatures_verified_total).toBeGreaterThan(30);
  const state = JSON.parse((await http(`${nodes[3].dashboard}api/state`)).text);
  expect(state).toMatchObject({ name: "node 3", controls: "none", nodes: IDS.map((id) => ({ id, state: "up" })) });
  expect(state.timeline.messages.map(({ to }) => to)).toContain(3);
  expect((await http(`${nodes[3].dashboard}api/inject`, { method: "POST", body: "{}" })).status).toBe(404);

  expect(await stopAll(nodes)).toEqual([0, 0, 0, 0, 0, 0]);
  expect(new Set(nodes.map((node) => node.log("started")[0].crypto))).toEqual(new Set(BACKENDS));
  expect(nodes[0].log("started")).toMatchObject([{ level: "info", node: 0, chainId, height: 0 }]);
  expect(nodes[0].log().at(-1)).toMatchObject({ msg: "stopped", height: nodes[0].log("decided").at(-1).height });
  await expectVerified(homes);
});

test("a store that has lost what its key signed never signs again below the height that it is given", async () => {
  const { homes } = await testnet();
  const data = join(homes[5], "data");
  const pristine = join(scratch(), "data");
  cpSync(data, pristine, { recursive: true });
  // With node 4 down, node 5 is in every certificate.
  const nodes = await startAll([0, 1, 2, 3, 5].map((id) => homes[id]));
  await meshed(nodes);
  for (let turn = 0; turn < 3; turn++) await commit(nodes[0].url, `turn=${turn}`);
  await nodes.pop().stop();
  const refusal = async () => {
    const { code, stderr } = await cli("start", "--home", homes[5]);
    expect([code, stderr]).toEqual([2, expect.stringContaining("start with --sign-from")]);
    return stderr;
  };

  truncateSync(join(data, "node-5.log"));
  expect(await refusal()).toContain("it has 0 whole bytes");
  rmSync(join(data, "node-5.log"));
  expect(await refusal()).toContain("node-5.log is missing");
  rmSync(data, { recursive: true });
  expect(await refusal()).toContain("has no store, but the key remains");
  cpSync(pristine, data, { recursive: true });
  expect(await refusal()).toContain("node 5's key signed a precommit at height 1 that its store does not hold");

  nodes.push(await startNode(homes[4]));
  const rejoined = await startNode(homes[5], { flags: ["--sign-from", "8"] });
  await meshed([...nodes, rejoined]);
  let height = 0;
  while (height < 7) height = Number((await commit(nodes[0].url, `height=${height}`)).height);
  await patiently(async () => expect((await scrape(rejoined.url)).cometbft_consensus_latest_block_height).toBe(7));
  expect((await scrape(rejoined.url)).fast_tendermint_signatures_made_total).toBe(0);
  await patiently(() => expect(rejoined.log("votes again")).toMatchObject([{ signsFrom: 8 }]));
  await nodes.pop().stop();
  await commit(rejoined.url, "needs=node 5");
  await nodes.pop().stop();
  await patiently(() => expect(rejoined.log().filter(({ msg }) => msg.startsWith("lost its quorum"))).toHaveLength(1));
  await stopAll([...nodes, rejoined]);
  await expectVerified(homes);
});

test("a peer with another genesis file or key is refused in one line, however often it dials", async () => {
  const [ours, theirs] = [await testnet(), await testnet()];
  edit(join(ours.homes[1], "genesis.json"), '"signedTxs": false', '"signedTxs": true');
  // The second testnet has the same ports, so its node 2 is where ours is expected.
  const [node, other] = await startAll([ours.homes[0], ours.homes[1], theirs.homes[2]]);
  await patiently(() => expect(node.log("peer refused")).toHaveLength(2));
  await setTimeout(3000);
  expect(
    node
      .log("peer refused")
      .map(({ reason }) => reason.replace(/[0-9a-f]{64}/, "KEY"))
      .sort(),
  ).toEqual(["it has another genesis file", "its key KEY is not in the genesis file"]);
  expect(other.log("peer refused")).toContainEqual(expect.objectContaining({ level: "warn", peer: 0 }));
  expect(node.log("peer connected")).toEqual([]);
});

test.each([
  ["peerPort", ({ peerAddress }) => Number(peerAddress.split(":")[1])],
  ["port", ({ port }) => port],
  ["dashboardPort", ({ dashboardPort }) => dashboardPort],
])("a %s that is in use is named, with its file", async (key, portOf) => {
  const { homes, nodes, config } = await testnet("--nodes", "1");
  const port = portOf(nodes[0]);
  const squatter = createServer().listen(port, "127.0.0.1");
  onTestFinished(() => void squatter.close());
  const { code, stderr } = await cli("start", "--home", homes[0]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(`error: ${config(0)}: ${key}: port ${port} is in use`)]);
});

test("a node that is stopped while it boots exits with 0", async () => {
  const app = join(scratch(), "app.mjs");
  writeFileSync(app, 'process.kill(process.pid, "SIGTERM");\nawait new Promise(() => setInterval(() => {}, 1000));');
  const { homes, config } = await testnet("--nodes", "1");
  edit(config(0), /^app: .*$/m, `app: ${JSON.stringify(app)}`);
  const { code, stderr } = await cli("start", "--home", homes[0]);
  expect([code, stderr]).toEqual([0, expect.stringContaining('"msg":"stopping"')]);
});

test("a node that the others need is warned that --sign-from stops the chain", async () => {
  const { homes } = await testnet("--nodes", "1");
  const node = await startNode(homes[0], { flags: ["--sign-from", "11"] });
  expect(node.log().filter(({ level }) => level === "warn")).toMatchObject([
    { msg: expect.stringContaining("no quorum") },
  ]);
});

test("an application that hangs ends the node, and the log says why", async () => {
  const app = appWith("apply() { for (;;); }");
  const { homes } = await testnet("--nodes", "1", "--app", app, "--app-timeout", "500ms");
  const node = await startNode(homes[0]);
  commit(node.url, "a=1").catch(() => {});
  expect((await node.done).code).toBe(1);
  expect(node.log().at(-1)).toMatchObject({
    level: "fatal",
    msg: expect.stringContaining("failed in apply at height 1"),
  });
});

test("timeouts adapt to a delay that nobody has described, so that heights go back to one round", async () => {
  const timeouts = ["--timeout-propose", "30ms", "--timeout-precommit", "10ms"];
  const { homes, nodes: places, config } = await testnet("--empty-blocks", ...timeouts);
  for (const { id, peerAddress } of places) {
    const { port } = await proxyTo(Number(peerAddress.split(":")[1]), 200);
    for (const other of IDS.filter((peer) => peer !== id)) edit(config(other), peerAddress, `127.0.0.1:${port}`);
  }
  const [{ url }] = await startAll(homes);
  // Timeouts that only grow with failed rounds shrink again after each success, and so never give this.
  await patiently(async () => {
    const latest = Number((await call(url, "status")).sync_info.latest_block_height);
    const heights = Array.from({ length: 20 }, (_, back) => String(latest - back));
    const commits = await Promise.all(heights.map((height) => call(url, "commit", { height })));
    expect(commits.map(({ signed_header }) => signed_header.commit.round)).toEqual(Array(20).fill(0));
  });
});

test("a node says when its chain has reached the last height, and still answers", async () => {
  const { homes, config } = await testnet("--nodes", 1, "--snapshot-every", 1);
  const young = await startNode(homes[0]);
  await commit(young.url, "colour=blue");
  await young.stop();
  jumpStore(join(homes[0], "data"), 0, 2 ** 31 - 5);
  edit(config(0), /$/, "emptyBlocks: true\n");
  for (let start = 0; start < 2; start++) {
    const node = await startNode(homes[0]);
    const errors = () => node.log().filter(({ level }) => level === "error");
    await patiently(() => expect(errors()).toMatchObject([{ msg: expect.stringContaining("its last height") }]));
    await holds(node, "colour", "blue");
    expect(await node.stop()).toBe(0);
  }
});
