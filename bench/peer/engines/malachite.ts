import { join } from "node:path";
import { freePorts, LOOPBACK } from "../ports.js";
import { outputOf, type Trial } from "../trial.js";
import { PATIENCE_MS } from "../window.js";
import { type Engine, IDS, VALIDATORS, type Validator } from "./engine.js";
import { editToml } from "./toml.js";

/** The fastest settings that we know of. Its `broadcast` sends straight to each peer, and beats its `gossipsub`. */
const SETTINGS = {
  logging: { log_level: "error" },
  "consensus.p2p.discovery": { enabled: false },
  "consensus.p2p.protocol": { type: "broadcast" },
};

/** Without a target time, the application sleeps for 500 ms at each height. */
const UNWRITTEN = { test: { target_time: "0s" } };

/** Malachite's test application. It takes no transactions, and has no RPC. */
export function malachite(binary: string): Engine {
  return { name: "Malachite's test application", startEmpty: (trial) => start(binary, trial) };
}

export async function malachiteVersion(binary: string): Promise<string> {
  return (await outputOf(binary, "--version")).replace(/^\S+ /, "");
}

async function start(binary: string, trial: Trial): Promise<Validator[]> {
  await outputOf(binary, "testnet", "--home", trial.directory, "--nodes", String(VALIDATORS), "--transport", "tcp");
  const metricsPort = await freePorts(2 * VALIDATORS);
  const addressOf = (id: number) => `/ip4/${LOOPBACK}/tcp/${metricsPort + VALIDATORS + id}`;
  return IDS.map((id) => {
    const home = join(trial.directory, String(id));
    const metrics = `${LOOPBACK}:${metricsPort + id}`;
    const peers = IDS.filter((peer) => peer !== id).map(addressOf);
    const own = {
      "consensus.p2p": { listen_addr: addressOf(id), persistent_peers: peers },
      metrics: { enabled: true, listen_addr: metrics },
    };
    editToml(join(home, "config", "config.toml"), { ...SETTINGS, ...own }, UNWRITTEN);
    trial.start(binary, "start", "--home", home, "--validator");
    return {
      peers: () => readGauge(metrics, "connected_peers"),
      // The gauge has the height that the node is working on.
      height: async () => (await readGauge(metrics, "height")) - 1,
    };
  });
}

async function readGauge(address: string, gauge: string): Promise<number> {
  const name = `malachitebft_core_consensus_${gauge}`;
  const response = await fetch(`http://${address}/metrics`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const value = new RegExp(`^${name}(?:\\{.*\\})? (\\d+)$`, "m").exec(await response.text())?.[1];
  if (value === undefined) throw new Error(`its metrics have no ${name}`);
  return Number(value);
}
