import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePorts, LOOPBACK } from "../ports.js";
import type { RpcClient } from "../rpc-client.js";
import { outputOf, type Trial } from "../trial.js";
import { type Engine, IDS, rpcClientsFrom, VALIDATORS } from "./engine.js";
import { editToml } from "./toml.js";

/** The fastest settings that we know of. */
const SETTINGS = {
  "": { proxy_app: "kvstore", log_level: "error" },
  rpc: { pprof_laddr: "", timeout_broadcast_tx_commit: "60s" },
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

/** Only some releases have these settings, and the others ignore them. */
const OPTIONAL = { rpc: { max_request_batch_size: 1000, grpc_laddr: "" }, storage: { discard_abci_responses: true } };

/** Each validator gets this long to start listening, before the next one dials it. */
const STAGGER_MS = 300;

/** CometBFT with and without mempool gossip, which makes no difference to empty blocks. */
export function cometBft(binary: string): Engine[] {
  const starter = (choices: Choices) => (trial: Trial) => start(binary, trial, choices);
  return [
    {
      name: "CometBFT",
      startEmpty: starter({ gossip: true, emptyBlocks: true }),
      load: { inFlight: 10_000, start: starter({ gossip: true, emptyBlocks: false }) },
    },
    {
      // A transaction waits for its own node's turn to propose, which only empty blocks bring about.
      name: "CometBFT, no mempool gossip",
      load: { inFlight: 30_000, start: starter({ gossip: false, emptyBlocks: true }) },
    },
  ];
}

export function cometBftVersion(binary: string): Promise<string> {
  return outputOf(binary, "version");
}

interface Choices {
  readonly gossip: boolean;
  readonly emptyBlocks: boolean;
}

async function start(binary: string, trial: Trial, { gossip, emptyBlocks }: Choices): Promise<RpcClient[]> {
  const homeOf = (id: number) => join(trial.directory, `node${id}`);
  // Without a home, any command makes one in the user's home directory.
  const testnet = ["testnet", "--home", homeOf(0), "--populate-persistent-peers=false"];
  await outputOf(binary, ...testnet, "--v", String(VALIDATORS), "--o", trial.directory);
  const rpcPort = await freePorts(2 * VALIDATORS);
  // Each pair is dialled from one side, since crossing dials cost seconds of retries.
  const started: string[] = [];
  for (const id of IDS) {
    const home = homeOf(id);
    const path = join(home, "config", "config.toml");
    const address = `${LOOPBACK}:${rpcPort + VALIDATORS + id}`;
    editToml(path, SETTINGS, OPTIONAL);
    editToml(path, {
      rpc: { laddr: `tcp://${LOOPBACK}:${rpcPort + id}` },
      p2p: { laddr: `tcp://${address}`, persistent_peers: started.join(",") },
      mempool: { broadcast: gossip },
      consensus: { create_empty_blocks: emptyBlocks },
    });
    const nodeId = (await outputOf(binary, "show-node-id", "--home", home)).split("\n").at(-1);
    trial.start(binary, "start", "--home", home);
    started.push(`${nodeId}@${address}`);
    await sleep(STAGGER_MS);
  }
  return rpcClientsFrom(rpcPort);
}
