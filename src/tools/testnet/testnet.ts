import { randomBytes } from "node:crypto";
import { lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import { InputError, messageOf } from "../../base/errors.js";
import { KEY_BYTES, toHex } from "../../crypto/backend.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import { homeFiles } from "../../hosts/processes/home/files.js";
import { chainIdIn, type Genesis } from "../../hosts/processes/home/genesis.js";
import { createHomeStore } from "../../hosts/processes/home/home-store.js";
import { keyFileText, keysFrom, OWNER_ONLY } from "../../hosts/processes/home/key-file.js";
import { describeAddress } from "../../network/address.js";
import { LOCAL_KEYS } from "../../scenario/home-keys.js";
import { resolveScenario } from "../../scenario/resolve.js";
import type { Settings } from "../../scenario/schema.js";
import { LAST_PORT } from "../../server/listen-options.js";
import { configText, type NodePlace } from "./config-text.js";

/** The RPC, the dashboard and the peers. */
const PORTS_PER_NODE = 3;

export interface TestnetOptions {
  readonly out: string;
  /** One for each node. Without them, all are on loopback. */
  readonly hosts: readonly string[] | undefined;
  readonly port: number;
  readonly settings: Settings;
}

export interface Testnet {
  readonly chainId: string;
  readonly genesis: string;
  readonly nodes: { id: number; home: string; peerAddress: string; port: number; dashboardPort: number }[];
}

/** Writes a genesis file and a home for each validator. If any of them is there already, it writes nothing. */
export async function writeTestnet({ out, hosts, port, settings }: TestnetOptions): Promise<Testnet> {
  const nodes = settings.nodes ?? settings.powers?.length ?? hosts?.length;
  // A back end has to load where the node runs, and not here.
  const { scenario } = await resolveScenario({ ...settings, nodes, crypto: "auto" }, "cluster");
  const places = placeNodes(scenario.nodes, hosts, port);
  const keys = scenario.powers.map(() => keysFrom(randomBytes(KEY_BYTES)));
  const { protocol, maxFaulty, powers, signedTxs, snapshotEvery, appOptions, app } = scenario;
  const genesis: Genesis = {
    protocol,
    maxFaulty,
    nonce: toHex(randomBytes(32)),
    validators: keys.map(({ publicKey }, id) => ({ publicKey: toHex(publicKey), power: powers[id] ?? 1 })),
    signedTxs,
    // One that is given counts in full towards the timeouts, and the default does not.
    blockTxs: settings.blockTxs,
    snapshotEvery,
    appOptions,
  };
  const local = { ...Object.fromEntries(LOCAL_KEYS.map((key) => [key, settings[key]])), app };

  const genesisPath = homeFiles(out).genesis;
  const homeOf = (id: number) => join(out, `node${id}`);
  const made: string[] = [];
  try {
    const taken = [genesisPath, ...keys.map((_, id) => homeOf(id))].find(isTaken);
    if (taken) throw new InputError(`${taken} is there already, and testnet never overwrites. Give another --out.`);
    mkdirSync(out, { recursive: true });
    writeNew(genesisPath, genesisText(genesis));
    made.push(genesisPath);
    for (const [id, pair] of keys.entries()) {
      mkdirSync(homeOf(id));
      made.push(homeOf(id));
      fillHome(homeOf(id), id, genesis, pair, configText(id, places, local));
    }
  } catch (error) {
    for (const path of made) rmSync(path, { recursive: true, force: true });
    if (error instanceof InputError) throw error;
    throw new InputError(`--out: cannot write to ${out} (${messageOf(error)}). Give a folder that you can write to.`);
  }

  return {
    chainId: chainIdIn(genesis),
    genesis: genesisPath,
    nodes: places.map(({ address, port, dashboardPort }, id) => ({
      id,
      home: homeOf(id),
      peerAddress: describeAddress(address),
      port,
      dashboardPort,
    })),
  };
}

/** The RPC ports come first, as under `serve`. No two nodes share a port, so any of them can share a host. */
function placeNodes(nodes: number, hosts: readonly string[] | undefined, port: number): NodePlace[] {
  if (hosts && hosts.length !== nodes)
    throw new InputError(`--hosts: it lists ${hosts.length} hosts for ${nodes} nodes. Give one for each node.`);
  const lastFirstPort = LAST_PORT + 1 - PORTS_PER_NODE * nodes;
  if (port > lastFirstPort) {
    throw new InputError(
      `--port: ${PORTS_PER_NODE * nodes} ports from ${port} go past ${LAST_PORT}. Use ${lastFirstPort} or less.`,
    );
  }
  return (hosts ?? Array<string>(nodes).fill("127.0.0.1")).map((host, id) => ({
    address: { host: host === "localhost" ? "127.0.0.1" : host, port: port + 2 * nodes + id },
    peerListen: listenAddressFor(host),
    port: port + id,
    dashboardPort: port + nodes + id,
  }));
}

/** A machine's public address is often not one of its own interfaces, so a node off loopback listens on them all. */
function listenAddressFor(host: string): string {
  if (host === "localhost") return "127.0.0.1";
  if (host === "::1" || (isIP(host) === 4 && host.startsWith("127."))) return host;
  return isIP(host) === 6 ? "::" : "0.0.0.0";
}

function fillHome(home: string, id: number, genesis: Genesis, keys: KeyPair, config: string): void {
  const files = homeFiles(home);
  writeNew(files.genesis, genesisText(genesis));
  writeNew(files.config, config);
  writeNew(files.key, keyFileText(keys), OWNER_ONLY);
  // A home without its store is refused, as one that may have been wiped.
  createHomeStore(home, genesis, id).close();
}

function genesisText(genesis: Genesis): string {
  return `${JSON.stringify(genesis, null, 2)}\n`;
}

function isTaken(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function writeNew(path: string, text: string, mode = 0o644): void {
  writeFileSync(path, text, { flag: "wx", mode, flush: true });
}
