import { describe, expect, test } from "vitest";
import { Access } from "../../src/server/access.js";
import { resolveListenOptions, urlOf } from "../../src/server/listen-options.js";

const CHROME = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0 Safari/537.36";

function accessWith(options = {}) {
  const access = new Access(resolveListenOptions(options, 7));
  access.ownPorts.add(26657).add(26663);
  return access;
}

const request = (headers, url = "/status") =>
  ({ method: "GET", url, headers: { host: "127.0.0.1:26657", ...headers } }) as never;

describe("by default", () => {
  test.each([
    {},
    { host: "localhost:26657" },
    { host: "[::1]:26657" },
    { "sec-fetch-site": "none" },
    { "sec-fetch-site": "same-origin" },
    { origin: "http://127.0.0.1:26657" },
    { origin: "http://127.0.0.1:26663", "sec-fetch-site": "same-site" },
  ])("lets in %j", (headers) => {
    expect(accessWith().refusal(request(headers))).toBeUndefined();
  });

  test.each([
    { host: "rebound.example:26657" },
    { host: "rebound.example:26657", origin: "http://rebound.example:26657", "sec-fetch-site": "same-origin" },
    { host: "localhost.example:26657" },
    { host: "127.0.0.1.example" },
    { host: "" },
    { origin: "http://other.example" },
    { origin: "http://other.example:26657" },
    { origin: "http://127.0.0.1:8080" },
    { origin: "null" },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site" },
    { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" },
  ])("refuses %j", (headers) => {
    expect(accessWith().refusal(request(headers))).toMatch(/--allow-(host|origin)/);
  });

  test("a link may open the front page, and a frame may not", () => {
    const opening = (dest) => request({ "sec-fetch-site": "cross-site", "sec-fetch-dest": dest }, "/");
    expect(accessWith().refusal(opening("document"))).toBeUndefined();
    expect(accessWith().refusal(opening("iframe"))).toBeDefined();
  });

  test("a browser that does not say which page made a request may only read", () => {
    const access = accessWith();
    expect(access.mayWrite(request({ "user-agent": CHROME }))).toBe(false);
    expect(access.mayControl(request({ "user-agent": CHROME }))).toBe(false);
    expect(access.mayWrite(request({ "user-agent": CHROME, "sec-fetch-site": "none" }))).toBe(true);
    expect(access.mayControl(request({ "user-agent": "curl/8.5.0" }))).toBe(true);
  });
});

test("origins and names can be allowed", () => {
  const access = accessWith({ allowOrigins: ["HTTP://App.example:80/"], allowHosts: ["Node.example"] });
  expect(access.refusal(request({ origin: "http://app.example", host: "node.example:26657" }))).toBeUndefined();
  expect(access.refusal(request({ origin: "https://app.example" }))).toBeDefined();
  const open = accessWith({ allowOrigins: ["*"] });
  expect(open.refusal(request({ origin: "https://app.example" }))).toBeUndefined();
  expect(open.refusal(request({ host: "rebound.example" }))).toBeDefined();
});

test.each(["0.0.0.0", "::", "192.0.2.1", "node.example"])("on %s, the controls need a token", (listen) => {
  const settings = resolveListenOptions({ listen }, 7);
  const mayControl = (authorization) => new Access(settings).mayControl(request({ authorization }));
  expect(settings.token).toMatch(/^[0-9a-f]{32}$/);
  expect([undefined, "Bearer wrong", `Bearer ${settings.token}`].map(mayControl)).toEqual([false, false, true]);
});

test.each([undefined, "localhost", "127.0.0.2", "[::1]"])("on %s, they need none", (listen) => {
  expect(resolveListenOptions({ listen }, 7).token).toBeUndefined();
});

test("bad options say what to do", () => {
  expect(() => resolveListenOptions({ port: 65530 }, 7)).toThrow("Use --port 65529 or less");
  expect(() => resolveListenOptions({ allowOrigins: ["localhost:5173"] }, 7)).toThrow("is not an origin");
  expect(() => resolveListenOptions({ allowHosts: ["http://a"] }, 7)).toThrow("is not a host name");
  expect(() => resolveListenOptions({ token: "a b" }, 7)).toThrow("cannot be sent in a header");
});

test("a URL names an address that a client can reach", () => {
  expect(["0.0.0.0", "::"].map((listen) => urlOf(listen, 1))).toEqual(["http://127.0.0.1:1", "http://[::1]:1"]);
});
