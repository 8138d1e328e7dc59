/** Keeps `serve` busy from many connections, and watches its memory. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import { packagePath } from "../src/base/paths.js";

export interface ServeLoad {
  /** The server's resident memory, once a second. */
  readonly rssBytes: readonly number[];
  readonly counts: { writes: number; reads: number; events: number };
}

/** 200 connections, spread over the nodes. */
const CONNECTIONS = { writers: 160, readers: 30, subscribers: 10 };
/** Writes go to the same few keys, so that the application's own state does not grow. */
const KEYS = 1000;

/** Throws if any call fails, a subscriber is dropped, or the server does not stop cleanly. */
export async function loadServer(seconds: number, flags: readonly string[] = []): Promise<ServeLoad> {
  const args = [packagePath("dist", "cli.cjs"), "serve", "--json", "--port", "0", ...flags];
  const server = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(server, "exit");
  try {
    const diedEarly = exited.then(([code]) => Promise.reject(new Error(`serve exited with ${code} under load`)));
    const [line] = await Promise.race([once(createInterface(server.stdout), "line"), diedEarly]);
    const load = await Promise.race([applyLoad(JSON.parse(line).rpc, server.pid as number, seconds), diedEarly]);
    server.kill("SIGINT");
    const [code] = await exited;
    if (code !== 0) throw new Error(`serve exited with ${code} when it was stopped`);
    return load;
  } finally {
    server.kill("SIGKILL");
  }
}

async function applyLoad(urls: readonly string[], pid: number, seconds: number): Promise<ServeLoad> {
  const counts = { writes: 0, reads: 0, events: 0 };
  const rssBytes: number[] = [];
  const ended = new AbortController();
  let [written, lastHash] = [0, ""];

  async function write(url: string): Promise<void> {
    const call = connectionTo(url);
    while (!ended.signal.aborted) {
      const tx = Buffer.from(`key-${written % KEYS}=${written++}`).toString("base64");
      lastHash = (await call("broadcast_tx_commit", { tx })).hash ?? "";
      counts.writes++;
    }
  }

  async function read(url: string): Promise<void> {
    const call = connectionTo(url);
    while (!ended.signal.aborted) {
      await call("status", {});
      await call("block", {});
      await call("abci_query", { data: Buffer.from(`key-${written % KEYS}`).toString("hex") });
      await call("tx_search", { query: `tx.hash='${lastHash}'` });
      await call("tx_search", { query: "tx.height>0", order_by: "desc", per_page: 5 });
      counts.reads += 5;
    }
  }

  async function subscribe(url: string): Promise<void> {
    const socket = new WebSocket(`${url.replace("http", "ws")}/websocket`).on("message", () => counts.events++);
    await once(socket, "open");
    for (const id of ["NewBlock", "Tx"])
      socket.send(JSON.stringify({ jsonrpc: "2.0", id, method: "subscribe", params: [`tm.event='${id}'`] }));
    await Promise.race([once(socket, "close"), watched]);
    socket.terminate();
    if (!ended.signal.aborted) throw new Error("a subscriber that was reading was dropped");
  }

  async function watch(): Promise<void> {
    while (rssBytes.length < seconds && !ended.signal.aborted) {
      rssBytes.push(rssOf(pid));
      await sleep(1000);
    }
    ended.abort();
  }

  const watched = watch();
  const many = (count: number, client: (url: string) => Promise<void>) =>
    Array.from({ length: count }, (_, index) => client(urls[index % urls.length] as string));
  const { writers, readers, subscribers } = CONNECTIONS;
  try {
    await Promise.all([watched, ...many(writers, write), ...many(readers, read), ...many(subscribers, subscribe)]);
  } finally {
    ended.abort();
  }
  return { rssBytes, counts };
}

/** Makes JSON-RPC calls over one connection. */
function connectionTo(url: string): (method: string, params: object) => Promise<{ hash?: string }> {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  return async (method, params) => {
    const sent = request(url, { method: "POST", agent }).end(JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }));
    const [response] = await once(sent, "response");
    const { result, error } = JSON.parse(Buffer.concat(await response.toArray()).toString());
    if (error) throw new Error(`${method} failed: ${JSON.stringify(error)}`);
    return result;
  };
}

function rssOf(pid: number): number {
  const kilobytes =
    process.platform === "linux"
      ? /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1]
      : execFileSync("ps", ["-o", "rss=", "-p", String(pid)], { encoding: "latin1" });
  return 1024 * Number(kilobytes);
}
