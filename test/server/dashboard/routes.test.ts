import { expect, onTestFinished, test, vi } from "vitest";
import { Access } from "../../../src/server/access.js";
import { serveDashboard } from "../../../src/server/dashboard/routes.js";
import { shownTxs } from "../../../src/server/dashboard/shown-txs.js";
import { Endpoint } from "../../../src/server/endpoint.js";

const CONTROLS = ["submit", "query", "inject", "scenario"];

async function served({ token = undefined, readOnly = false } = {}) {
  const controls = {
    submit: vi.fn(async () => ({ height: 1 })),
    query: vi.fn(async () => 2n ** 70n),
    inject: vi.fn(async () => {}),
    scenarioFile: vi.fn(async () => "{}"),
  };
  const source = {
    snapshot: vi.fn(async () => ({})),
    timeline: async () => null,
    transactions: async () => undefined,
    controls: readOnly ? undefined : controls,
  };
  const endpoint = new Endpoint(new Access({ allowOrigins: [], allowHosts: [], token }));
  serveDashboard(endpoint, source);
  const url = `http://127.0.0.1:${await endpoint.listen("127.0.0.1", 0)}`;
  onTestFinished(() => endpoint.close());
  const get = (path) => fetch(url + path);
  const post = (name, headers = {}, body = '{"tx": "a=1"}') =>
    fetch(`${url}/api/${name}`, { method: "POST", body, headers: { "content-type": "application/json", ...headers } });
  const statuses = (headers) => Promise.all(CONTROLS.map(async (name) => (await post(name, headers)).status));
  const callCount = () => Object.values(controls).flatMap(({ mock }) => mock.calls).length;
  return { source, get, post, statuses, callCount };
}

test("the page may load nothing from elsewhere, and may not be framed", async () => {
  const { get } = await served();
  const policy = (await get("/")).headers.get("content-security-policy");
  expect(policy).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
  expect(policy).not.toMatch(/unsafe|\*|https?:|data:/);
});

test("a source without controls is served read-only", async () => {
  const { get, statuses } = await served({ readOnly: true });
  expect(await (await get("/api/state")).json()).toEqual({ controls: "none" });
  expect(await statuses()).toEqual([404, 404, 404, 404]);
});

test("with a token, watching is free and every control needs it", async () => {
  const { get, statuses, callCount } = await served({ token: "secret" });
  expect(await (await get("/api/state")).json()).toEqual({ controls: "token" });
  expect(await statuses()).toEqual([401, 401, 401, 401]);
  expect(await statuses({ authorization: "Bearer wrong" })).toEqual([401, 401, 401, 401]);
  expect(callCount()).toBe(0);
  expect(await statuses({ authorization: "Bearer secret" })).toEqual([200, 200, 200, 200]);
});

test("no control runs for another page, or by GET", async () => {
  const { get, statuses, callCount } = await served();
  expect(await statuses({ origin: "http://other.example" })).toEqual([403, 403, 403, 403]);
  for (const name of CONTROLS) expect((await get(`/api/${name}`)).status).toBe(404);
  expect(callCount()).toBe(0);
});

test("bad requests are refused, and an answer that JSON cannot hold is shown", async () => {
  const { get, post } = await served();
  const refused = [
    get("/api/block?height=0"),
    get("/api/block?height=1&height=2"),
    post("submit", {}, '{"tx": 1}'),
    post("submit", {}, "{"),
    post("query", {}, '{"node": "length"}'),
    post("inject", { "content-type": "text/plain" }),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual(refused.map(() => 400));
  expect(await (await post("query")).json()).toEqual({ answer: "1180591620717411303424n" });
});

test("pages that ask together share one snapshot", async () => {
  const { get, source } = await served();
  const answers = [];
  source.snapshot.mockImplementation(() => new Promise((resolve) => answers.push(resolve)));
  const pages = Array.from({ length: 20 }, () => get("/api/state"));
  await vi.waitUntil(() => answers.length > 0, { timeout: 60_000 });
  await get("/icon.svg");
  expect(answers).toHaveLength(1);
  source.snapshot.mockResolvedValue({});
  answers[0]({});
  expect(new Set((await Promise.all(pages)).map(({ status }) => status))).toEqual(new Set([200]));
});

test("a block's transactions are shown as text or hex, in bounded space", () => {
  const txs = ["a=é", "😀".repeat(500), "a=\0", Buffer.from([0xff]), ...Array(200).fill("b=1")];
  const shown = shownTxs(txs.map((tx) => Buffer.from(tx)));
  expect(shown).toHaveLength(100);
  expect(shown.slice(0, 4)).toEqual([
    { bytes: 4, encoding: "text", start: "a=é", cutShort: false },
    { bytes: 2000, encoding: "text", start: "😀".repeat(120), cutShort: true },
    { bytes: 3, encoding: "hex", start: "613d00", cutShort: false },
    { bytes: 1, encoding: "hex", start: "ff", cutShort: false },
  ]);
});
