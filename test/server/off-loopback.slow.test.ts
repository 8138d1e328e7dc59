import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { CLI, scratchFile, start } from "../support/cli.js";

/** An address that is reserved for examples. It exists only inside the namespace, which has no way out. */
const ADDRESS = "192.0.2.1";
const SET_UP = `ip link set lo up && ip address add ${ADDRESS}/32 dev lo && exec "$@"`;
const IN_NAMESPACE = ["--map-root-user", "--net", "sh", "-c", SET_UP, "sh"];
const hasNamespaces = spawnSync("unshare", [...IN_NAMESPACE, "true"]).status === 0;

const CLIENT = `
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

const serve = (...flags) => spawn(process.execPath, [process.argv[2], "serve", "--json", "--nodes", "1", ...flags]);
const servers = [serve("--listen", "0.0.0.0", "--port", "7000"), serve("--port", "7010")];
process.on("exit", () => servers.forEach((server) => server.kill()));
const [open] = await Promise.all(servers.map(async ({ stdout }) => JSON.parse(await once(createInterface(stdout), "line"))));

const statusOf = (path, options) => fetch("http://${ADDRESS}:" + path, options).then(({ status }) => status, () => "down");
const control = (name, body, token) =>
  statusOf("7001/api/" + name, {
    method: "POST",
    headers: { "content-type": "application/json", ...(token && { authorization: "Bearer " + token }) },
    body: JSON.stringify(body),
  });
const seen = { ...open, byDefault: await statusOf("7010/health"), watching: await statusOf("7001/api/state"), refused: [] };
for (const token of [undefined, "wrong"])
  for (const name of ["inject", "submit", "query", "scenario"]) seen.refused.push(await control(name, { crash: 0 }, token));
seen.write = await statusOf('7000/broadcast_tx_commit?tx="a=1"');
seen.crash = await control("inject", { crash: 0 }, open.token);
seen.afterCrash = await statusOf("7000/status");
console.log(JSON.stringify(seen));
process.exit();
`;

test.skipIf(!hasNamespaces)("off loopback, the controls need the token (needs unshare and ip)", async () => {
  const client = scratchFile("client.mjs", CLIENT);
  const { code, stdout, stderr } = await start("unshare", [...IN_NAMESPACE, process.execPath, client, CLI]).done;
  expect(code, stderr).toBe(0);
  const seen = JSON.parse(stdout);
  expect(seen).toEqual({
    rpc: ["http://127.0.0.1:7000"],
    dashboard: `http://127.0.0.1:7001/#token=${seen.token}`,
    token: expect.stringMatching(/^[0-9a-f]{32}$/),
    byDefault: "down",
    watching: 200,
    refused: new Array(8).fill(401),
    write: 200,
    crash: 200,
    afterCrash: "down",
  });
});
