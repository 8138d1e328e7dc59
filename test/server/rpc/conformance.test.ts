// What CometBFT 0.38 and our server must both do. With COMETBFT_RPC set to the URL of a CometBFT node that runs its
// kvstore, this runs against that node instead.
import { randomUUID } from "node:crypto";
import { Comet38Client, connectComet, HttpBatchClient } from "@cosmjs/tendermint-rpc";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type Cluster, startCluster } from "../../../src/index.js";
import { base64, call, commit, eventually, findTx, hashOf, http, openSocket, post } from "../../support/rpc.js";

const hex = (bytes) => Buffer.from(bytes).toString("hex").toUpperCase();
const text = (bytes) => Buffer.from(bytes).toString();
// A real node remembers the transactions of earlier runs.
const RUN = process.env.COMETBFT_RPC ? randomUUID() : "key";
let keys = 0;
const newKey = () => `${RUN}-${++keys}`;
const newTx = () => Buffer.from(`${newKey()}=value`);

let cluster: Cluster | undefined;
let url = process.env.COMETBFT_RPC ?? "";
let client: Comet38Client;
/** Three transactions in three blocks, oldest first. */
const decided: { tx: Buffer; hash: Uint8Array; height: number }[] = [];

beforeAll(async () => {
  if (!url) {
    cluster = await startCluster();
    url = (await cluster.listen({ port: 0 })).rpc[1];
  }
  client = await Comet38Client.connect(url);
  for (const tx of [newTx(), newTx(), newTx()]) {
    const { hash, height } = await client.broadcastTxCommit({ tx });
    decided.push({ tx, hash, height });
  }
  // CometBFT indexes a block only after it has answered.
  await eventually(() => findTx(url, decided[2].tx));
});

afterAll(() => cluster?.stop());

async function get(path) {
  const { status, text } = await http(`${url}/${path}`);
  return { status, ...JSON.parse(text) };
}

describe("the node", () => {
  test("is recognised as 0.38, and is healthy", async () => {
    expect(await connectComet(url)).toBeInstanceOf(Comet38Client);
    expect(await client.health()).toBeNull();
  });

  test("status agrees with the blocks, the genesis and the validators", async () => {
    const { nodeInfo, syncInfo, validatorInfo } = await client.status();
    const { blockId, block } = await client.block(syncInfo.latestBlockHeight);
    expect(syncInfo).toMatchObject({
      latestBlockHash: blockId.hash,
      latestAppHash: block.header.appHash,
      latestBlockTime: block.header.time,
      earliestBlockHeight: 1,
      catchingUp: false,
    });
    const genesis = await client.genesis();
    expect([genesis.chainId, block.header.chainId]).toEqual([nodeInfo.network, nodeInfo.network]);
    expect(genesis.chainId.length).toBeLessThanOrEqual(50);
    expect(genesis.validators).toContainEqual(validatorInfo);
    expect(hex(validatorInfo.address)).toBe(hashOf(validatorInfo.pubkey?.data).slice(0, 40));
  });

  test("net_info counts its peers", async () => {
    const { listening, n_peers, peers } = await call(url, "net_info");
    expect([listening, n_peers]).toEqual([true, String(peers.length)]);
  });

  test("validators come in pages", async () => {
    const { validators, total } = await client.validatorsAll(1);
    expect(validators).toHaveLength(total);
    const last = await client.validators({ height: 1, page: total, per_page: 1 });
    expect(last).toEqual({ blockHeight: 1, validators: validators.slice(-1), count: 1, total });
    await expect(client.validators({ page: 2 })).rejects.toThrow("page should be within [1, 1] range, given 2");
  });
});

describe("blocks", () => {
  test("a block holds its transaction, and names its parent and the parent's commit", async () => {
    const { tx, height } = decided[1];
    const [{ block }, parent] = [await client.block(height), await client.block(height - 1)];
    expect(block.txs.map(text)).toEqual([text(tx)]);
    expect(block.header).toMatchObject({ height, lastBlockId: parent.blockId });
    expect(block.lastCommit).toMatchObject({ height: height - 1, blockId: parent.blockId });
    expect((await client.block(1)).block).toMatchObject({ lastCommit: null, header: { lastBlockId: null } });
  });

  test("blocks and headers are found by height and by hash", async () => {
    const height = String(decided[0].height);
    const whole = await call(url, "block", { height });
    const { hash } = whole.block_id;
    expect(await call(url, "block_by_hash", { hash: base64(Buffer.from(hash, "hex")) })).toEqual(whole);
    expect((await get(`block_by_hash?hash=0x${hash}`)).result).toEqual(whole);
    expect(await call(url, "header", { height })).toEqual({ header: whole.block.header });
    expect(await call(url, "header_by_hash", { hash })).toEqual({ header: whole.block.header });
    expect((await get(`block_by_hash?hash=0x${hashOf("none")}`)).result.block).toBeNull();
  });

  test("a commit has a place for each validator, in their order", async () => {
    const { height } = decided[0];
    const { canonical, header, commit } = await client.commit(height);
    const { blockId, block } = await client.block(height);
    const { validators } = await client.validatorsAll(height);
    expect([canonical, header, commit.blockId]).toEqual([true, block.header, blockId]);
    expect(commit.signatures).toHaveLength(validators.length);
    const signed = [...commit.signatures.entries()].filter(([, { signature }]) => signature?.length === 64);
    expect(signed.length).toBeGreaterThan((2 * validators.length) / 3);
    for (const [index, { validatorAddress }] of signed) expect(validatorAddress).toEqual(validators[index].address);
    expect(validators.map(({ address }) => address)).toContainEqual(header.proposerAddress);
  });

  test("block_results has a result for each transaction, and the state that the next block names", async () => {
    const { height } = decided[0];
    expect(await client.blockResults(height)).toMatchObject({ height, results: [{ code: 0 }] });
    const { app_hash } = await call(url, "block_results", { height: String(height) });
    expect(app_hash).toBe(base64((await client.block(height + 1)).block.header.appHash));
  });

  test("blockchain lists a range, newest first", async () => {
    const { height } = decided[1];
    const { lastHeight, blockMetas } = await client.blockchain(height - 1, height);
    expect(lastHeight).toBeGreaterThan(height);
    expect(blockMetas.map(({ header }) => header.height)).toEqual([height, height - 1]);
    expect(blockMetas[0]).toMatchObject({ numTxs: 1, blockId: (await client.block(height)).blockId });
    await expect(client.blockchain(2, 1)).rejects.toThrow("min height 2 can't be greater than max height 1");
  });

  test.each(["block", "header", "commit", "block_results", "validators"])("%s refuses a bad height", async (name) => {
    await expect(call(url, name, { height: "0" })).rejects.toThrow("height must be greater than 0, but got 0");
    await expect(call(url, name, { height: "999999999" })).rejects.toThrow(
      "height 999999999 must be less than or equal to the current blockchain height",
    );
  });
});

describe("transactions", () => {
  test.each(["broadcastTxSync", "broadcastTxAsync"])("%s gives the hash, and the block follows", async (name) => {
    const tx = newTx();
    expect(hex((await client[name]({ tx })).hash)).toBe(hashOf(tx));
    expect((await eventually(() => findTx(url, tx))).tx).toBe(base64(tx));
  });

  test("one that the application refuses has a code, and may be tried again", async () => {
    const tx = Buffer.from("malformed");
    expect((await client.broadcastTxSync({ tx })).code).not.toBe(0);
    const { checkTx, height } = await client.broadcastTxCommit({ tx });
    expect([checkTx.code > 0, height]).toEqual([true, 0]);
    expect((await call(url, "broadcast_tx_async", { tx: base64(tx) })).code).toBe(0);
  });

  test.each(["async", "sync", "commit"])("broadcast_tx_%s refuses a repeat", async (mode) => {
    const { status, error } = await get(`broadcast_tx_${mode}?tx=0x${hex(decided[0].tx)}`);
    expect([status, error.code, error.message]).toEqual([500, -32603, "Internal error"]);
    expect(error.data).toMatch(/tx already exists in cache$/);
  });

  test("check_tx judges one without taking it", async () => {
    const tx = newTx();
    expect((await call(url, "check_tx", { tx: base64(tx) })).code).toBe(0);
    expect((await call(url, "check_tx", { tx: base64("malformed") })).code).not.toBe(0);
    expect((await commit(url, tx)).tx_result.code).toBe(0);
  });

  test("an idle mempool is empty", async () => {
    await eventually(async () => expect(await client.numUnconfirmedTxs()).toEqual({ total: 0, totalBytes: 0 }));
    expect(await call(url, "unconfirmed_txs")).toEqual({ n_txs: "0", total: "0", total_bytes: "0", txs: [] });
  });

  test("tx finds one by its hash", async () => {
    const { tx, hash, height } = decided[0];
    expect(await client.tx({ hash })).toMatchObject({ tx: new Uint8Array(tx), height, index: 0, result: { code: 0 } });
    await expect(findTx(url, "none")).rejects.toThrow(`tx (${hashOf("none")}) not found`);
  });

  test("tx_search goes by hash, by height and by range, in pages and in either order", async () => {
    const found = async (query, more = {}) => {
      const { txs, totalCount } = await client.txSearch({ query, ...more });
      return [totalCount, ...txs.map(({ tx }) => text(tx))];
    };
    const [a, b, c] = decided.map(({ tx }) => text(tx));
    const range = `tx.height >= ${decided[0].height} AND tx.height <= ${decided[2].height}`;
    expect(await found(`tx.hash='${hashOf(b)}'`)).toEqual([1, b]);
    expect(await found(`tx.hash='${hashOf("none")}'`)).toEqual([0]);
    expect(await found(`tx.height=${decided[2].height}`)).toEqual([1, c]);
    expect(await found(`tx.height>${decided[0].height} AND tx.height<${decided[2].height}`)).toEqual([1, b]);
    expect(await found(range)).toEqual([3, a, b, c]);
    expect(await found(range, { per_page: 2, page: 2 })).toEqual([3, c]);
    expect(await found(range, { per_page: 2, order_by: "desc" })).toEqual([3, c, b]);
    expect(await found("tx.height=999999999")).toEqual([0]);
    expect(await found("no.such='event'")).toEqual([0]);
    await expect(found(range, { page: 2 })).rejects.toThrow("page should be within [1, 1] range, given 2");
    await expect(found(range, { order_by: "up" })).rejects.toThrow("expected order_by to be either");
    await expect(found("tx.height")).rejects.toThrow("-32603");
  });
});

describe("the application", () => {
  test("abci_query gives a key's bytes, or says that there is none", async () => {
    const [key, value] = [Buffer.from(newKey()), Buffer.from([0xff, 0x00, 0xfe])];
    const { height } = await client.broadcastTxCommit({ tx: Buffer.concat([key, Buffer.from("="), value]) });
    const answer = await client.abciQuery({ path: "/key", data: key });
    expect([answer.code, answer.log, hex(answer.key), hex(answer.value)]).toEqual([0, "exists", hex(key), hex(value)]);
    expect(answer.height).toBeGreaterThanOrEqual(height);
    const { response } = (await get('abci_query?data="none"')).result;
    expect(response).toMatchObject({ code: 0, log: "does not exist", key: base64("none"), value: null });
  });

  test("abci_info gives the state after the last block", async () => {
    const { lastBlockHeight, lastBlockAppHash } = await client.abciInfo();
    const { app_hash } = await call(url, "block_results", { height: String(lastBlockHeight) });
    expect(base64(lastBlockAppHash)).toBe(app_hash);
  });
});

describe("encodings", () => {
  test("a URL takes quoted text and hex, and answers with the id -1", async () => {
    const key = newKey();
    const written = await get(`broadcast_tx_commit?tx="${key}=h%C3%A9"`);
    expect(written).toMatchObject({ status: 200, jsonrpc: "2.0", id: -1, result: { hash: hashOf(`${key}=hé`) } });
    expect((await get(`abci_query?data=0x${hex(key)}`)).result.response.value).toBe(base64("hé"));
    for (const height of ["1", '"1"']) expect((await get(`header?height=${height}`)).result.header.height).toBe("1");
  });

  test("parameters may be a list, null or a posted form", async () => {
    expect((await call(url, "header", ["1"])).header.height).toBe("1");
    expect(await call(url, "header", { height: null })).toHaveProperty("header.height");
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    const posted = await http(`${url}/header`, { method: "POST", headers, body: "height=1" });
    expect(JSON.parse(posted.text).result.header.height).toBe("1");
  });

  test("errors have CometBFT's codes", async () => {
    const errorOf = async (method, params = {}) => (await post(url, { jsonrpc: "2.0", id: "x", method, params })).error;
    expect(await errorOf("constructor")).toEqual({ code: -32601, message: "Method not found" });
    expect((await errorOf("subscribe", { query: "tm.event='Tx'" })).code).toBe(-32601);
    expect(await errorOf("block", { height: "x" })).toMatchObject({ code: -32602, message: "Invalid params" });
    expect((await errorOf("block", ["1", "2"])).code).toBe(-32602);
    expect((await errorOf("broadcast_tx_sync", { tx: "a=1" })).code).toBe(-32602);
    expect((await errorOf("abci_query", { data: "6" })).code).toBe(-32602);
    expect(await get("block?height=x")).toMatchObject({ status: 500, error: { code: -32602 } });
    expect(await get("broadcast_tx_sync?tx=a=1")).toMatchObject({ status: 500, error: { code: -32602 } });
    expect(await get("subscribe")).toMatchObject({ status: 404, error: { code: -32601 } });
    expect((await http(`${url}/nothing`)).status).toBe(404);
    const garbled = await http(url, { method: "POST", body: "{" });
    expect([garbled.status, JSON.parse(garbled.text).error.code]).toEqual([500, -32700]);
  });

  test("a batch of submissions is applied in order, and a repeat within it is refused", async () => {
    const txs = ["1", "2", "1", "3"].map((value) => Buffer.from(`${RUN}-batch=${value}`).toString("base64"));
    const answers = await post(
      url,
      txs.map((tx, id) => ({ jsonrpc: "2.0", id, method: "broadcast_tx_sync", params: { tx } })),
    );
    expect(answers.map(({ result, error }) => result?.code ?? error.data)).toEqual([
      0,
      0,
      "tx already exists in cache",
      0,
    ]);
    const stored = async () => text((await client.abciQuery({ path: "/", data: Buffer.from(`${RUN}-batch`) })).value);
    await expect.poll(stored, { timeout: 10_000 }).toBe("3");
  });

  test("a batch is answered in order, without its notifications", async () => {
    const calls = [{ id: 7, method: "health" }, { method: "health" }, { id: "b", method: "nothing" }];
    const answers = await post(
      url,
      calls.map((each) => ({ jsonrpc: "2.0", ...each })),
    );
    expect(answers).toMatchObject([
      { id: 7, result: {} },
      { id: "b", error: { code: -32601 } },
    ]);
    const batching = await Comet38Client.create(new HttpBatchClient(url));
    onTestFinished(() => batching.disconnect());
    const blocks = await Promise.all(decided.map(({ height }) => batching.block(height)));
    expect(blocks.map(({ block }) => text(block.txs[0]))).toEqual(decided.map(({ tx }) => text(tx)));
  });
});

describe("a WebSocket", () => {
  test("takes calls, and streams blocks, headers and transactions", async () => {
    const live = await Comet38Client.connect(url.replace("http", "ws"));
    onTestFinished(() => live.disconnect());
    const tx = newTx();
    const streams = [live.subscribeNewBlock(), live.subscribeNewBlockHeader(), live.subscribeTx()];
    const [blocks, headers, txs] = streams.map((stream) => {
      const events: unknown[] = [];
      stream.addListener({ next: (event) => events.push(event) });
      return events;
    });
    // Calls are answered in turn, so the subscriptions stand once this is.
    await live.health();
    const { height, hash } = await live.broadcastTxCommit({ tx });
    const { block } = await live.block(height);
    await eventually(() => {
      expect(blocks).toContainEqual(block);
      expect(headers).toContainEqual(block.header);
      expect(txs).toMatchObject([{ height, hash, result: { code: 0 } }]);
    });
  });

  test("filters transactions, and stops at unsubscribe", async () => {
    const { ask, messages } = await openSocket(url);
    const [other, wanted, dropped, last] = [newTx(), newTx(), newTx(), newTx()];
    const queryFor = (tx) => `tm.event = 'Tx' AND tx.hash = '${hashOf(tx)}'`;
    for (const tx of [wanted, dropped, last]) expect((await ask("subscribe", [queryFor(tx)])).result).toEqual({});
    expect((await ask("unsubscribe", [queryFor(dropped)])).result).toEqual({});
    for (const tx of [other, wanted, dropped, last]) await commit(url, tx);
    const events = () => messages.filter(({ result }) => result.data);
    await eventually(() => expect(events().at(-1)?.result.query).toBe(queryFor(last)));
    expect(events()).toMatchObject([
      { id: 1, result: { data: { type: "tendermint/event/Tx" }, events: { "tx.hash": [hashOf(wanted)] } } },
      { id: 3 },
    ]);
  });

  test("refuses a repeated, a malformed, an unknown and a sixth subscription", async () => {
    const { ask } = await openSocket(url);
    const refusal = async (method, query) => (await ask(method, { query })).error?.data;
    expect(await refusal("subscribe", "tx.height=0")).toBeUndefined();
    expect(await refusal("subscribe", "tx.height = 0")).toBe("already subscribed");
    expect(await refusal("subscribe", "tx.height")).toMatch(/^failed to parse query/);
    expect(await refusal("unsubscribe", "a=1")).toBe("subscription not found");
    for (const key of ["a", "b", "c", "d"]) expect(await refusal("subscribe", `${key}=1`)).toBeUndefined();
    expect(await refusal("subscribe", "e=1")).toBe("max_subscriptions_per_client 5 reached");
    expect((await ask("unsubscribe_all")).result).toEqual({});
    expect(await refusal("subscribe", "e=1")).toBeUndefined();
  });
});
