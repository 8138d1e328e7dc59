import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";

export const LOOPBACK = "127.0.0.1";
const VALIDATORS = 6;

/** The fastest settings that we know of, by section and key. Each must exist in the binary's own configuration. */
const SETTINGS = {
  "": { proxy_app: "kvstore", log_level: "error" },
  rpc: { pprof_laddr: "" },
  p2p: {
    pex: false,
    addr_book_strict: false,
    allow_duplicate_ip: true,
    flush_throttle_timeout: "1ms",
    max_packet_msg_payload_size: 65_536,
    send_rate: 1e9,
    recv_rate: 1e9,
  },
  mempool: { size: 100_000, cache_size: 200_000, recheck: false },
  consensus: { timeout_commit: "0s", skip_timeout_commit: true, peer_gossip_sleep_duration: "1ms" },
  tx_index: { indexer: "null" },
  instrumentation: { prometheus: false },
};

/** Only some releases of CometBFT have these settings, so they are set where they exist. */
const OPTIONAL = { rpc: { max_request_batch_size: 1000, grpc_laddr: "" }, storage: { discard_abci_responses: true } };

export interface Testnet {
  readonly rpcPorts: readonly number[];
  /** Throws if a validator has exited. */
  check(): void;
  stop(): Promise<void>;
}

/** Starts six CometBFT processes in `directory`, which listen on loopback and nowhere else. */
export async function startTestnet(binary: string, directory: string, gossipTxs: boolean): Promise<Testnet> {
  const run = (...args: string[]) => execFileSync(binary, args, { encoding: "utf8", timeout: 30_000 }).trim();
  run("testnet", "--v", String(VALIDATORS), "--o", directory, "--populate-persistent-peers=false");
  const homes = Array.from({ length: VALIDATORS }, (_, index) => join(directory, `node${index}`));
  const ports = await freePorts(2 * VALIDATORS);
  const p2pPorts = ports.slice(0, VALIDATORS);
  const rpcPorts = ports.slice(VALIDATORS);
  const addresses = homes.map(
    (home, index) => `${run("show-node-id", "--home", home).split("\n").at(-1)}@${LOOPBACK}:${p2pPorts[index]}`,
  );

  for (const [index, home] of homes.entries()) {
    const path = join(home, "config", "config.toml");
    const own = {
      rpc: { laddr: `tcp://${LOOPBACK}:${rpcPorts[index]}` },
      // Each pair is dialled from one side, since crossing dials cost seconds of retries.
      p2p: { laddr: `tcp://${LOOPBACK}:${p2pPorts[index]}`, persistent_peers: addresses.slice(0, index).join(",") },
      mempool: { broadcast: gossipTxs },
    };
    let config = readFileSync(path, "utf8");
    config = withSettings(config, SETTINGS, true);
    config = withSettings(config, own, true);
    config = withSettings(config, OPTIONAL, false);
    writeFileSync(path, config);
  }

  const children: ChildProcess[] = [];
  const exits: Promise<unknown>[] = [];
  let output = "";
  const kill = () => {
    for (const child of children) child.kill("SIGKILL");
  };
  process.on("exit", kill);
  for (const home of homes) {
    const child = spawn(binary, ["start", "--home", home], { stdio: ["ignore", "pipe", "pipe"] });
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (data) => {
        output = (output + data).slice(-1000);
      });
    }
    children.push(child);
    exits.push(once(child, "close").catch(() => {}));
    // Each validator is given time to start listening before the next one dials it.
    await new Promise((resolve) => setTimeout(resolve, 300));
  }
  return {
    rpcPorts,
    check() {
      if (children.some(({ exitCode, signalCode }) => exitCode !== null || signalCode !== null))
        throw new Error(`a CometBFT validator exited: ${output}`);
    },
    async stop() {
      kill();
      process.off("exit", kill);
      await Promise.all(exits);
    },
  };
}

function withSettings(toml: string, settings: Record<string, Record<string, unknown>>, required: boolean): string {
  const missing = new Set(
    Object.entries(settings).flatMap(([section, keys]) => Object.keys(keys).map((key) => `${section}.${key}`)),
  );
  let section = "";
  const lines = toml.split("\n").map((line) => {
    section = /^\s*\[+([\w.]+)\]+/.exec(line)?.[1] ?? section;
    const key = /^\s*(\w+) *=/.exec(line)?.[1] ?? "";
    return missing.delete(`${section}.${key}`) ? `${key} = ${JSON.stringify(settings[section]?.[key])}` : line;
  });
  if (required && missing.size > 0)
    throw new Error(
      `this CometBFT has no setting ${[...missing].join(", ")}. Use a release of the 0.x line, such as 0.38 or later.`,
    );
  return lines.join("\n");
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}
