import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { genesisHash } from "../../../src/hosts/processes/home/genesis.js";
import { readHome } from "../../../src/hosts/processes/home/home.js";
import { openHomeStore } from "../../../src/hosts/processes/home/home-store.js";
import { InputError, run } from "../../../src/index.js";
import { writeTestnet } from "../../../src/tools/testnet/testnet.js";
import { audit } from "../../../src/tools/verify/audit.js";
import { scratch, scratchFile } from "../../support/cli.js";
import { edit } from "../../support/testnet.js";

const write = (options = {}) =>
  writeTestnet({ out: scratch(), hosts: undefined, port: 26657, settings: {}, ...options });
const homesOf = async (options = {}) => (await write(options)).nodes.map(({ home }) => home);
const read = (home) => readHome(home, () => {});

async function open(path, signsFrom) {
  const { genesis, self } = await read(path);
  const store = openHomeStore(path, genesis, self, signsFrom);
  store.close();
  return store;
}

test("each home has a random key that only its owner can read, and the addresses of its peers", async () => {
  const hosts = ["10.0.0.1", "fd00::2", "three.example", "127.0.0.1", "10.0.0.5", "10.0.0.5"];
  const settings = { protocol: "classic", pipeline: true, blockTxs: 7 };
  const homes = await Promise.all((await homesOf({ hosts, port: 3000, settings })).map(read));
  expect(homes.map(({ self }) => self)).toEqual([0, 1, 2, 3, 4, 5]);
  expect(homes.map(({ config }) => config.peerListen)).toEqual([
    "0.0.0.0",
    "::",
    "0.0.0.0",
    "127.0.0.1",
    "0.0.0.0",
    "0.0.0.0",
  ]);
  expect(homes[0].config).toMatchObject({ listen: "127.0.0.1", port: 3000, dashboardPort: 3006, peerPort: 3012 });
  expect([...homes[0].config.peers]).toEqual([1, 2, 3, 4, 5].map((id) => [id, { host: hosts[id], port: 3012 + id }]));
  expect(homes[0].plan.scenario).toMatchObject({ ...settings, app: "kv", earlyTimeouts: true });
  expect(statSync(join(homes[0].path, "key.json")).mode & 0o777).toBe(0o600);

  const other = await read((await homesOf())[0]);
  expect(other.keys.secretKey).not.toEqual(homes[0].keys.secretKey);
  expect(other.plan.chainId).not.toBe(homes[0].plan.chainId);
});

test.each(["genesis.json", "node3"])("testnet writes nothing where %s is there already", async (name) => {
  const out = scratch();
  mkdirSync(join(out, name));
  await expect(write({ out })).rejects.toThrow(`${join(out, name)} is there already, and testnet never overwrites`);
  expect(readdirSync(out, { recursive: true })).toEqual([name]);
});

test.each([
  [{ hosts: ["a", "b"], settings: { nodes: 6 } }, "--hosts: it lists 2 hosts for 6 nodes"],
  [{ port: 65_530 }, "--port: 18 ports from 65530 go past 65535. Use 65518 or less."],
  [{ settings: { nodes: 5, maxFaulty: 1 } }, "5 nodes cannot tolerate 1 fault"],
])("testnet refuses %j", async (options, message) => {
  const out = join(scratch(), "net");
  await expect(write({ ...options, out })).rejects.toThrow(message);
  expect(existsSync(out)).toBe(false);
});

test("an application's path stays text in the configuration", async () => {
  const app = scratchFile('a: "b" #\nport: 1.js', "");
  expect((await read((await homesOf({ settings: { app } }))[0])).plan.scenario.app).toBe(app);
});

test.each([
  ["config.yaml", "peerPort", "peerPrt", /config\.yaml: unknown key "peerPrt"\. Did you mean peerPort/],
  ["config.yaml", /peerPort.*/, "", /config\.yaml: peerPort: it is missing\. Add it/],
  ["config.yaml", "port: 26657", "port: 70000", /config\.yaml: port: 70000 will not do\. Use a whole number/],
  ["config.yaml", "port: 26657", "port: 26669", /config\.yaml: port: 26669 is also the peerPort\. Give each its own/],
  [
    "config.yaml",
    '"127.0.0.1:26670"',
    "127.0.0.1",
    /config\.yaml: peers\.1: .* is not a host and a port\. Write it like/,
  ],
  ["config.yaml", "127.0.0.1:26670", "127.0.0.256:1", /config\.yaml: peers\.1: .* is not a host and a port/],
  ["config.yaml", "  5:", "  6:", /config\.yaml: peers: the genesis file has no node "6"\. Use ids from 0 to 5/],
  [
    "config.yaml",
    'peerListen: "127.0.0.1"',
    "peerListen: eth0",
    /config\.yaml: peerListen: "eth0" is not an IP address/,
  ],
  ["config.yaml", '"kv"', "app.js", /config\.yaml: app: there is no file .*node0.app\.js/],
  ["config.yaml", /$/, "allowOrigins: [example.com]", /config\.yaml: allowOrigins: "example.com" is not an origin/],
  [
    "config.yaml",
    /$/,
    "blockTxs: 5",
    /config\.yaml: blockTxs: all validators must agree on it\. Set it in genesis\.json/,
  ],
  [
    "genesis.json",
    '"maxFaulty": 1',
    '"maxFaulty": 2',
    /genesis\.json: maxFaulty: .* cannot tolerate 2\. Use 1 or less/,
  ],
  ["genesis.json", /"publicKey": "../, '"publicKey": "', /genesis\.json: validators\[0\]\.publicKey: .* is not 64 hex/],
  ["genesis.json", /("publicKey": "\w+")(.*?)"publicKey": "\w+"/s, "$1$2$1", /validators\[1\]\.publicKey: an earlier/],
  ["key.json", /"secretKey": "\w+/, `"secretKey": "${"1".repeat(64)}`, /key\.json: its key is not in .*genesis\.json/],
  [
    "key.json",
    /"\n}/,
    "",
    /key\.json: secretKey: it is not there as 64 hex digits\. Use the file that testnet wrote\.$/,
  ],
])("a mistake in %s (%s) names the file, the key and the mend", async (file, from, to, message) => {
  const [home] = await homesOf();
  edit(join(home, file), from, to);
  await expect(read(home)).rejects.toThrow(message);
  await expect(read(home)).rejects.toBeInstanceOf(InputError);
});

test("with signed transactions, a dead proposer is waited for no longer than under serve", async () => {
  const [home] = await homesOf({ settings: { signedTxs: true } });
  expect((await read(home)).plan.scenario.timeoutPropose).toBeLessThan(5000);
});

test("a key that others can read is refused", async () => {
  const [home] = await homesOf();
  chmodSync(join(home, "key.json"), 0o640);
  await expect(read(home)).rejects.toThrow("key.json is open to other users");
});

test("the genesis hash follows the file's meaning, and not its layout", async () => {
  const [home] = await homesOf({ settings: { appOptions: { a: 1, b: 2 }, blockTxs: 10_000 } });
  const hash = async () => genesisHash((await read(home)).genesis);
  const [path, before] = [join(home, "genesis.json"), await hash()];
  edit(path, /"a": 1,\s*"b": 2/, '"b": 2, "a": 1');
  edit(path, /\n/g, "\r\n");
  expect(await hash()).toBe(before);
  const hashes = [before];
  for (const [from, to] of [
    ['"b": 2', '"b": 3'],
    ["10000", "9999"],
    ["false", "true"],
    ['"power": 1', '"power": 2'],
  ]) {
    edit(path, from, to);
    hashes.push(await hash());
  }
  expect(new Set(hashes).size).toBe(5);
});

test("a wiped store is refused, until a first height is given, which is then kept", async () => {
  const [home] = await homesOf();
  rmSync(join(home, "data"), { recursive: true });
  await expect(open(home)).rejects.toThrow(/has no store, but the key remains.*--sign-from/);
  expect(existsSync(join(home, "data"))).toBe(false);
  await open(home, 50);
  expect((await open(home)).manifest.signsFrom).toBe(50);
  await expect(open(home, 3)).rejects.toThrow("this store signs from height 50");
});

test("another node's store, or another chain's, is refused", async () => {
  const [homes, others] = [await homesOf(), await homesOf()];
  const copyStore = (from, to) => cpSync(join(from, "data"), join(to, "data"), { recursive: true });
  copyStore(homes[2], homes[0]);
  await expect(open(homes[0])).rejects.toThrow("is not the store of node 0");
  copyStore(others[1], homes[1]);
  await expect(open(homes[1])).rejects.toThrow("holds another chain than");
});

test("a home's store is not opened as a cluster's", async () => {
  const dataDir = join((await homesOf())[0], "data");
  const manifest = readFileSync(join(dataDir, "manifest.json"));
  await expect(run({ dataDir, heights: 1 })).rejects.toThrow("was made for node 0 alone, in its home");
  expect(readFileSync(join(dataDir, "manifest.json"))).toEqual(manifest);
});

test("verify takes homes of one chain, each once", async () => {
  const [homes, others] = [await homesOf(), await homesOf()];
  expect((await audit([homes[4], homes[1]])).nodes.map(({ id }) => id)).toEqual([1, 4]);
  await expect(audit([homes[0], others[1]])).rejects.toThrow("holds another chain than");
  await expect(audit([homes[0], homes[0]])).rejects.toThrow("both hold node 0's log");
  await expect(audit(join(homes[0], ".."))).rejects.toThrow("is a whole testnet. Give its homes");
});
