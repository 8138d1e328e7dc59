import { createHash } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { onTestFinished, vi } from "vitest";
import { WebSocket } from "ws";
import { startCluster } from "../../src/index.js";
import { CLI, start } from "./cli.js";

export const base64 = (bytes) => Buffer.from(bytes).toString("base64");
export const hashOf = (tx) => createHash("sha256").update(tx).digest("hex").toUpperCase();
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

/** A request with exactly these headers, some of which `fetch` would not send. */
export function http(url, { method = "GET", headers = {}, body = undefined as string | undefined } = {}) {
  return new Promise<{ status; headers; text }>((resolve, reject) => {
    const sent = request(url, { method, headers, agent: false }, (response) => {
      const answer = { status: response.statusCode, headers: response.headers };
      response.toArray().then((chunks) => resolve({ ...answer, text: String(Buffer.concat(chunks)) }), reject);
    });
    sent.on("error", reject).end(body);
  });
}

export async function post(url, message) {
  return JSON.parse((await http(url, { method: "POST", body: JSON.stringify(message) })).text);
}

/** The result of a JSON-RPC call. It rejects with the error's data. */
export async function call(url, method, params = {}) {
  const { result, error } = await post(url, { jsonrpc: "2.0", id: 1, method, params });
  if (error) throw new Error(error.data ?? error.message);
  return result;
}

export const commit = (url, tx) => call(url, "broadcast_tx_commit", { tx: base64(tx) });
export const broadcast = (url, tx) => call(url, "broadcast_tx_sync", { tx: base64(tx) });
export const findTx = (url, tx) => call(url, "tx", { hash: base64(Buffer.from(hashOf(tx), "hex")) });

export async function query(url, data, path = "") {
  const { response } = await call(url, "abci_query", { path, data: Buffer.from(data).toString("hex") });
  return { ...response, text: response.value && String(Buffer.from(response.value, "base64")) };
}

/** `ask` resolves with the answer to a call, and `messages` gathers all that arrives. */
export async function openSocket(url, options = {}) {
  const socket = new WebSocket(`${url.replace("http", "ws")}/websocket`, options);
  const messages: ReturnType<typeof JSON.parse>[] = [];
  socket.on("message", (data) => messages.push(JSON.parse(String(data))));
  await once(socket, "open");
  onTestFinished(() => socket.terminate());
  let calls = 0;
  async function ask(method, params = {}) {
    const id = ++calls;
    socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
    while (!messages.some((message) => message.id === id)) await once(socket, "message");
    return messages.find((message) => message.id === id);
  }
  return { socket, messages, ask };
}

export async function servedCluster(options = {}, listening = {}) {
  const cluster = await startCluster(options);
  onTestFinished(async () => void (await cluster.stop()));
  return { cluster, ...(await cluster.listen({ port: 0, ...listening })) };
}

/** Runs `serve` on free ports, and resolves once it is ready. */
export async function servedProcess(...args) {
  const running = start(process.execPath, [CLI, "serve", "--json", "--port", "0", ...args]);
  const exited = running.done.then(({ stderr }) => Promise.reject(new Error(`serve ended: ${stderr}`)));
  await Promise.race([exited, eventually(() => JSON.parse(running.output.stdout))]);
  return { ...running, ...JSON.parse(running.output.stdout) };
}
