import { isIP } from "node:net";
import * as v from "valibot";
import { InputError } from "../../../base/errors.js";
import type { NodeId } from "../../../consensus/types.js";
import { parseDocument } from "../../../input/document.js";
import { inFile, parseInput } from "../../../input/parse.js";
import { readText, type Warn } from "../../../input/text.js";
import * as is from "../../../input/values.js";
import type { PeerAddress } from "../../../network/address.js";
import { GENESIS_KEYS, LOCAL_KEYS } from "../../../scenario/home-keys.js";
import { ScenarioSchema } from "../../../scenario/schema.js";
import { LAST_PORT } from "../../../server/listen-options.js";

/** A name's last part begins with a letter, so that a mistyped IP address does not pass for one. */
const HOST_NAME = /^([a-z0-9_][\w-]*\.)*[a-z][\w-]*\.?$/i;

/** An IP address without its brackets, or a name. */
export function hostIn(text: string): string | undefined {
  const bare = text.replace(/^\[(.*)\]$/, "$1");
  if (isIP(bare) !== 0) return bare.includes("%") ? undefined : bare;
  return text.length <= 253 && HOST_NAME.test(text) ? text.toLowerCase() : undefined;
}

const peerAddress = is.value({ type: "string" }, (input): PeerAddress => {
  const [, written = "", port] = /^(\[.*\]|[^:]*):(\d{1,5})$/.exec(String(input)) ?? [];
  const host = hostIn(written);
  if (host && Number(port) >= 1 && Number(port) <= LAST_PORT) return { host, port: Number(port) };
  throw new is.Refusal('is not a host and a port. Write it like 10.0.0.2:26670, or "[fd00::2]:26670".');
});

const ownAddress = is.value({ type: "string" }, (input) => {
  const host = input === "localhost" ? "127.0.0.1" : hostIn(String(input));
  if (host && isIP(host) !== 0) return host;
  throw new is.Refusal("is not an IP address. Use one of this machine, 127.0.0.1 for loopback, or 0.0.0.0 for all.");
});

const ConfigSchema = v.strictObject({
  peerListen: ownAddress,
  peerPort: is.integer(1, LAST_PORT),
  peers: v.optional(v.record(v.string(), peerAddress), {}),
  listen: v.optional(ownAddress, "127.0.0.1"),
  port: is.integer(0, LAST_PORT),
  dashboardPort: is.integer(0, LAST_PORT),
  allowOrigins: v.optional(v.array(is.text()), []),
  allowHosts: v.optional(v.array(is.text()), []),
  txIndex: v.optional(is.boolean(), true),
  logLevel: v.optional(is.choice(["debug", "info", "warn", "error"]), "info"),
  ...v.pick(ScenarioSchema, LOCAL_KEYS).entries,
});

export type Config = Omit<v.InferOutput<typeof ConfigSchema>, "peers"> & { peers: Map<NodeId, PeerAddress> };

export async function readConfig(path: string, self: NodeId, nodes: number, warn: Warn): Promise<Config> {
  const document = await parseDocument(readText(path, warn), path, Object.keys(ConfigSchema.entries));
  const refuse = (key: string, fault: string) => new InputError(`${path}: ${key}: ${fault}`);
  const misplaced = ["protocol", "maxFaulty", ...GENESIS_KEYS].find((key) => Object.hasOwn(Object(document), key));
  if (misplaced) throw refuse(misplaced, "all validators must agree on it. Set it in genesis.json, in every home.");
  const config = parseInput(ConfigSchema, document, inFile(path), warn);

  const ports = (["peerPort", "port", "dashboardPort"] as const).filter((key) => config[key] !== 0);
  for (const key of ports) {
    const first = ports.find((other) => config[other] === config[key]);
    if (first !== key) throw refuse(key, `${config[key]} is also the ${first}. Give each its own port.`);
  }

  const peers = new Map<NodeId, PeerAddress>();
  for (const [key, address] of Object.entries(config.peers)) {
    if (!/^(0|[1-9]\d*)$/.test(key) || Number(key) >= nodes)
      throw refuse("peers", `the genesis file has no node ${JSON.stringify(key)}. Use ids from 0 to ${nodes - 1}.`);
    // One list may then serve every home.
    if (Number(key) !== self) peers.set(Number(key), address);
  }
  return { ...config, peers };
}
