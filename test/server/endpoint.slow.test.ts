import { once } from "node:events";
import { createServer } from "node:http";
import { type AddressInfo, connect } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { SERVER_LIMITS } from "../../src/server/limits.js";
import { chromiumPath, launchChromium } from "../support/browser.js";
import { base64, call, commit, eventually, http, openSocket, post, servedCluster } from "../support/rpc.js";

const ONE_NODE = { nodes: 1, verify: "inline" };

async function rawSocket(url) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  return socket;
}

describe("other pages", () => {
  test("are refused by GET, by POST and by WebSocket, unless their origin is allowed", async () => {
    const { rpc } = await servedCluster(ONE_NODE, { allowOrigins: ["http://app.example"] });
    const write = `${rpc[0]}/broadcast_tx_commit?tx=0x${Buffer.from("a=1").toString("hex")}`;
    const body = JSON.stringify({ id: 1, method: "broadcast_tx_commit", params: [base64("a=1")] });
    for (const headers of [{ origin: "http://other.example" }, { host: "rebound.example" }]) {
      expect((await http(write, { headers })).status).toBe(403);
      expect((await http(rpc[0], { method: "POST", headers, body })).status).toBe(403);
      await expect(openSocket(rpc[0], { headers })).rejects.toThrow("403");
    }
    expect((await http(write, { headers: { "user-agent": "AppleWebKit" } })).status).toBe(403);
    const headers = { origin: "http://app.example" };
    for (const method of ["OPTIONS", "GET"])
      expect((await http(write, { method, headers })).headers["access-control-allow-origin"]).toBe(headers.origin);
    expect((await call(rpc[0], "status")).sync_info.latest_block_height).toBe("1");
  });

  test.skipIf(!chromiumPath)("can neither read, submit nor inject a fault from a real browser", async () => {
    const site = createServer((_, response) => response.end("<!doctype html>")).listen(0, "127.0.0.1");
    onTestFinished(() => void site.close());
    await once(site, "listening");
    const { port } = site.address() as AddressInfo;
    const allowed = await servedCluster(ONE_NODE, { allowOrigins: [`http://localhost:${port}`] });
    const closed = await servedCluster(ONE_NODE);
    const browser = await launchChromium({ offline: false });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();

    async function tryEverything([url, dashboard]) {
      const write = (key) => `${url}/broadcast_tx_commit?tx="${key}=1"`;
      const settled = (target) =>
        new Promise((resolve) => {
          for (const event of ["load", "open", "error"]) target.addEventListener(event, () => resolve(event));
        });
      for (const tag of ["img", "script", "iframe"])
        await settled(document.body.appendChild(Object.assign(document.createElement(tag), { src: write(tag) })));
      const blind = (to, init) => fetch(to, { mode: "no-cors", ...init }).catch(() => {});
      await blind(write("get"), { referrerPolicy: "no-referrer" });
      await blind(write("post"), { method: "POST" });
      const read = await fetch(`${url}/health`).catch(() => undefined);
      const socket = await settled(new WebSocket(`${url.replace("http", "ws")}/websocket`));
      const inject = { method: "POST", headers: { "content-type": "application/json" }, body: '{"heal":true}' };
      const injected = await fetch(`${dashboard}api/inject`, inject).catch(() => undefined);
      await blind(`${dashboard}api/inject`, { method: "POST", body: '{"crash":0}' });
      return [read?.ok, socket, injected?.ok];
    }

    for (const host of ["127.0.0.1", "localhost"]) {
      await page.goto(`http://${host}:${port}/`);
      const outcomes = await page.evaluate(tryEverything, [closed.rpc[0], closed.dashboard]);
      expect(outcomes).toEqual([undefined, "error", undefined]);
    }
    expect((await call(closed.rpc[0], "status")).sync_info.latest_block_height).toBe("0");
    expect(await page.evaluate(tryEverything, [allowed.rpc[0], allowed.dashboard])).toEqual([true, "open", true]);
  });
});

describe("past a limit,", () => {
  test("a body, a transaction, a batch or a message is refused", async () => {
    const { rpc } = await servedCluster(ONE_NODE);
    const [url] = rpc;
    const tooMuch = "x".repeat(SERVER_LIMITS.bodyBytes + 1);
    const large = await http(url, { method: "POST", body: tooMuch });
    expect([large.status, JSON.parse(large.text).error.data]).toEqual([400, expect.stringContaining("2097152 bytes")]);
    await expect(commit(url, "a=".padEnd(2 ** 20 + 1))).rejects.toThrow("Tx too large. Max size is 1048576");
    expect((await commit(url, "a=".padEnd(2 ** 20))).height).toBe("1");
    const batchOf = (length) => Array.from({ length }, (_, id) => ({ id, method: "health" }));
    expect(await post(url, batchOf(100))).toHaveLength(100);
    expect((await post(url, batchOf(101))).error.data).toContain("over the limit of 100");
    const { socket } = await openSocket(url);
    socket.send(tooMuch);
    expect((await once(socket, "close"))[0]).toBe(1009);
  });

  test("a URL that is too long, or not escaped, is refused with the reason", async () => {
    const { rpc } = await servedCluster(ONE_NODE);
    for (const [key, reason] of [
      ["a".repeat(SERVER_LIMITS.headerBytes), /^HTTP\/1.1 431 .*Use POST/s],
      ["é", /^HTTP\/1.1 400 .*Percent-encode it/s],
      ["a b", /^HTTP\/1.1 400 .*space/s],
    ] as const) {
      const socket = await rawSocket(rpc[0]);
      socket.write(`GET /abci_query?data="${key}" HTTP/1.1\r\nHost: localhost\r\n\r\n`);
      expect(String((await once(socket, "data"))[0])).toMatch(reason);
    }
  });

  test("a connection is refused, until others close", async () => {
    const { rpc } = await servedCluster(ONE_NODE);
    const idle = await Promise.all(Array.from({ length: SERVER_LIMITS.connections }, () => rawSocket(rpc[0])));
    expect(await http(`${rpc[0]}/health`)).toMatchObject({ status: 503, text: expect.stringContaining("900") });
    for (const socket of idle) socket.destroy();
    await eventually(async () => expect((await http(`${rpc[0]}/health`)).status).toBe(200));
  });

  test("a subscription is refused, until another connection closes", async () => {
    const { rpc } = await servedCluster(ONE_NODE);
    const clients = await Promise.all(Array.from({ length: 101 }, () => openSocket(rpc[0])));
    const [last, ...others] = clients;
    await Promise.all(others.flatMap(({ ask }) => [..."abcde"].map((key) => ask("subscribe", [`${key}=1`]))));
    expect((await last.ask("subscribe", ["a=1"])).error.data).toContain("already has 500 subscriptions");
    others[0].socket.terminate();
    await eventually(async () => expect((await last.ask("subscribe", ["a=1"])).result).toEqual({}));
  });

  test("a subscriber that stops reading is dropped, and one that reads misses nothing", async () => {
    const { rpc } = await servedCluster(ONE_NODE);
    const [stuck, reading] = [await openSocket(rpc[0]), await openSocket(rpc[0])];
    for (const event of ["Tx", "NewBlock"]) await stuck.ask("subscribe", [`tm.event='${event}'`]);
    await reading.ask("subscribe", ["tm.event='Tx'"]);
    stuck.socket.pause();
    for (let key = 0; key < 20; key++) await commit(rpc[0], `${key}=`.padEnd(2 ** 20));
    await eventually(() => expect(reading.messages).toHaveLength(21));
    await expect(call(rpc[0], "tx_search", { query: "tx.height>0" })).rejects.toThrow("Use a smaller per_page");
    stuck.socket.resume();
    await once(stuck.socket, "close");
    expect(stuck.messages.length).toBeLessThan(20);
  });
});

describe("requests that wait", () => {
  test("hold a bounded number of values", async () => {
    const [url] = (await servedCluster(ONE_NODE)).rpc;
    const padding = Array.from({ length: SERVER_LIMITS.jsonValues }, () => ({}));
    expect((await post(url, { id: 1, method: "health", padding })).error.data).toContain("5000 JSON values");
  });

  test("hold a bounded number of bytes, and leave room for small ones", async () => {
    const { cluster, rpc } = await servedCluster(ONE_NODE);
    const large = { id: 1, method: "status", padding: "x".repeat(SERVER_LIMITS.bodyBytes - 100) };
    const fitting = SERVER_LIMITS.heldBytes / SERVER_LIMITS.bodyBytes;
    await cluster.inject({ pause: 0, for: "8s" });
    const answers = Array.from({ length: fitting + 1 }, () => post(rpc[0], large));
    expect((await Promise.race(answers)).error.data).toContain("bytes of large requests");
    const { socket } = await openSocket(rpc[0]);
    socket.send(JSON.stringify(large));
    expect((await once(socket, "close"))[0]).toBe(1013);
    expect(await call(rpc[0], "health")).toEqual({});
    await Promise.all(answers);
    expect(await post(rpc[0], large)).toHaveProperty("result");
  });
});
