import { vi } from "vitest";
import { started } from "./cluster.js";

/** A listening cluster, and its dashboard's API as the page uses it. */
export async function watched(options = {}, listenOptions = {}) {
  const cluster = await started(options);
  const { rpc, dashboard } = await cluster.listen({ port: 0, ...listenOptions });
  const get = (path, headers = {}) => fetch(new URL(path, dashboard), { headers });
  const state = async () => (await get("api/state")).json();
  async function post(name, body, headers = {}) {
    const response = await fetch(new URL(`api/${name}`, dashboard), {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    return { status: response.status, ...(await response.json()) };
  }
  /** Waits for a state that passes the check. */
  const eventually = (check) => vi.waitFor(async () => check(await state()), { timeout: 60_000 });
  return { cluster, rpc, dashboard, get, state, post, eventually };
}

/** A node's metrics by name, without their labels. Of a histogram's buckets, only the last is kept. */
export async function scrape(url) {
  const text = await (await fetch(`${url}/metrics`)).text();
  return Object.fromEntries(
    [...text.matchAll(/^(\w+)\{.*\} (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
  );
}
